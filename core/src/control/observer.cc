#include "control/observer.h"

#include <cmath>

#include "control/views.h"

namespace clqr::core {
namespace {

constexpr int kNeverMeasured = -1;

// So many wild values in a row are ignored. If one more follows, the sensor is believed.
constexpr int kMostIgnored = 2;

// Far from the operating point a wrong model makes large errors, so one of this many times that distance is not wild.
// Where the estimate is that much further out than the measurement, it is the estimate that is wild.
constexpr double kWildRatio = 30;

// The covariance has settled once each variance is within this share of the steady one.
constexpr double kSettled = 1e-6;

// A larger covariance would take too much of a sample's time, and of a store's room. In entries, and in
// multiplications.
constexpr Index kMostDoubts = 200;
constexpr double kMostStepWork = 2e6;

// After a gap of more samples, or of more multiplications, the filter starts afresh.
constexpr double kLongestGap = 1e4;
constexpr double kMostGapWork = 5e7;

double covariance_work(const FilterDesign& design) {
  return static_cast<double>(design.doubt.step.size() * std::ssize(design.doubt.entries));
}

// A covariance is kept in these, since the default noises change their common scale with the weights.
Matrix steady_units(const FilterDesign& design) {
  const Vector deviations =
      design.doubt.covariance.diagonal().unaryExpr([](double v) { return v > 0 ? std::sqrt(v) : 1; });
  return deviations * deviations.transpose();
}

}  // namespace

Observer::Observer(const Problem& problem, const FilterDesign& design)
    : problem_(problem),
      design_(design),
      follows_doubt_(std::ssize(design.doubt.entries) <= kMostDoubts && covariance_work(design) <= kMostStepWork),
      known_{.z = Vector::Zero(design.rest.rows()),
             .sources = Vector::Zero(design.rest.cols()),
             .wild_runs = std::vector<int>(problem.p, kNeverMeasured)},
      proposed_(known_),
      push_(known_.z),
      next_(known_.z),
      predicted_(problem.p),
      errors_(problem.p),
      used_errors_(problem.p),
      shared_(design.doubt.entries.size()),
      ignored_(std::make_unique<bool[]>(problem.p)),
      state_(problem.n),
      drifts_(problem.m + problem.p) {
  estimate_.state = as_span(state_);
  if (!problem.plant.estimator) return;
  estimate_.input_drift = as_span(drifts_).first(problem.m);
  estimate_.output_drift = as_span(drifts_).last(problem.p);
  estimate_.prediction_error = as_span(errors_);
  estimate_.ignored = {ignored_.get(), static_cast<std::size_t>(problem.p)};
}

std::size_t Observer::bytes() const {
  return sizeof(*this) + 6 * bytes_of(next_, errors_) + bytes_of(known_.covariance, proposed_.covariance, product_);
}

void Observer::observe(const Sample& sample, const double* applied) {
  const OperatingPoint& point = problem_.plant.operating_point;
  auto input = proposed_.sources.head(problem_.m);
  auto disturbance = proposed_.sources.tail(point.disturbance.size());
  input = known_.sources.head(problem_.m);
  if (applied != nullptr) input = Eigen::Map<const Vector>(applied, problem_.m) - point.input;
  disturbance.setZero();
  if (!sample.disturbance.empty()) disturbance = as_vector(sample.disturbance) - point.disturbance;
  std::fill_n(ignored_.get(), problem_.p, false);

  bool follows = predict(sample);
  if (follows) {
    find_errors(sample);
    follows = screen();
  }
  if (follows) {
    correct();
    take_state(sample);
  }
  if (!follows || !proposed_.z.allFinite()) start(sample);
  describe();
}

// False if there is nothing to go on. The last input is taken to have stood throughout a gap.
bool Observer::predict(const Sample& sample) {
  proposed_.wild_runs = known_.wild_runs;
  proposed_.steady = known_.steady;
  if (!known_.steady) proposed_.covariance = known_.covariance;
  const auto missed = static_cast<double>(sample.missed);
  const double step_work = static_cast<double>(design_.step.size()) + (follows_doubt_ ? covariance_work(design_) : 0);
  const bool bridged = known_.started && missed <= kLongestGap && missed * step_work <= kMostGapWork;
  if (!sample.prediction.empty()) {
    proposed_.z = as_vector(sample.prediction);
    if (!known_.started) std::ranges::fill(proposed_.wild_runs, 0);
    return proposed_.started = true;
  }
  if (!bridged) return false;

  const Model& model = problem_.plant.model;
  push_.head(problem_.n).noalias() = model.B.lazyProduct(proposed_.sources.head(problem_.m));
  push_.head(problem_.n).noalias() += model.Bd.lazyProduct(known_.sources.tail(model.Bd.cols()));
  proposed_.z = known_.z;
  for (std::uint64_t step = 0; step <= sample.missed; ++step) {
    next_ = push_;
    design_.step.multiply_add(proposed_.z.data(), next_.data());
    proposed_.z.swap(next_);
    if (step == 0 || !follows_doubt_) continue;
    unsettle();
    step_covariance();
  }
  return proposed_.started = true;
}

// A measured state need not be at rest, so nothing then speaks for a drift on an input.
void Observer::start(const Sample& sample) {
  Vector& z = proposed_.z;
  proposed_.started = proposed_.steady = true;
  z.setZero();
  if (sample.state.empty()) z.noalias() = design_.rest.lazyProduct(proposed_.sources);
  for (Index i = problem_.layout.dynamic; const Layout::Past& past : problem_.layout.past) {
    z(i++) = proposed_.sources(past.source) + (past.source < problem_.m ? z(problem_.n + past.source) : 0);
  }
  take_state(sample);
  find_errors(sample);
  for (Index k = 0; k < problem_.p; ++k) {
    const bool measured = !std::isnan(errors_(k));
    proposed_.wild_runs[k] = measured || !sample.state.empty() ? 0 : kNeverMeasured;
    ignored_[k] = false;
    if (measured && sample.state.empty()) z += design_.alignment.col(k) * errors_(k);
    if (measured && !sample.state.empty() && design_.noise.output_drift(k) > 0) z.tail(problem_.p)(k) = errors_(k);
  }
  errors_.setConstant(std::nan(""));
  if (!z.allFinite()) z.setZero();
}

// About the operating point.
void Observer::find_outputs(const Belief& belief, Vector& outputs) const {
  const Matrix& Dd = problem_.plant.model.Dd;
  outputs.noalias() = design_.sees * belief.z;
  outputs.noalias() += Dd.lazyProduct(belief.sources.tail(Dd.cols()));
}

void Observer::find_errors(const Sample& sample) {
  errors_.setConstant(std::nan(""));
  if (sample.output.empty()) return;
  find_outputs(proposed_, predicted_);
  errors_ = as_vector(sample.output) - problem_.plant.operating_point.output - predicted_;
}

// Decides which errors the gain is to correct. False if the estimate is beyond repair.
bool Observer::screen() {
  used_errors_ = errors_;
  for (Index k = 0; k < problem_.p; ++k) {
    int& run = proposed_.wild_runs[k];
    const double error = errors_(k);
    if (std::isnan(error)) continue;
    if (run == kNeverMeasured) {
      proposed_.z += design_.alignment.col(k) * error;
      used_errors_(k) = 0;
      errors_(k) = std::nan("");
      run = 0;
      continue;
    }
    const double measured = std::abs(predicted_(k) + error);
    const double predicted = std::abs(predicted_(k));
    const bool wild = std::abs(error) > design_.largest_error(k) + kWildRatio * std::min(measured, predicted);
    run = wild ? std::min(run + 1, kMostIgnored + 1) : 0;
    if (run > kMostIgnored && predicted > measured) return false;
    ignored_[k] = wild && run <= kMostIgnored;
    if (ignored_[k]) used_errors_(k) = std::nan("");
  }
  return true;
}

void Observer::unsettle() {
  if (proposed_.steady) proposed_.covariance = design_.doubt.covariance;
  proposed_.steady = false;
}

// The measurements' noises are independent, so they can be taken one at a time.
void Observer::correct() {
  const FilterDesign::Doubt& doubt = design_.doubt;
  if (doubt.entries.empty()) return;
  if (proposed_.steady && !used_errors_.hasNaN()) [[likely]] {
    proposed_.z.noalias() += design_.gain * used_errors_;
    return;
  }
  unsettle();
  Matrix& P = proposed_.covariance;
  for (Index k = 0; k < problem_.p; ++k) {
    if (std::isnan(used_errors_(k))) continue;
    shared_.noalias() = P.lazyProduct(doubt.sees.row(k).transpose());
    const double deviation = std::sqrt(doubt.sees.row(k).dot(shared_) + std::pow(design_.noise.output_noise(k), 2));
    shared_ /= deviation;
    const double surprise = used_errors_(k) / deviation;
    for (Index i = 0; i < shared_.size(); ++i) proposed_.z(doubt.entries[i]) += shared_(i) * surprise;
    used_errors_.noalias() -= surprise * doubt.sees.lazyProduct(shared_);
    P.noalias() -= shared_.lazyProduct(shared_.transpose());
  }
  if (follows_doubt_) step_covariance();
  const auto steady = doubt.covariance.diagonal().array();
  proposed_.steady = !follows_doubt_ || !P.allFinite() || (P.diagonal().array() - steady <= kSettled * steady).all();
}

void Observer::step_covariance() {
  Matrix& P = proposed_.covariance;
  product_.resizeLike(P);
  design_.doubt.step.multiply_rows(P, product_);
  product_.transposeInPlace();
  design_.doubt.step.multiply_rows(product_, P);
  product_ = (P + P.transpose()) / 2;
  P = product_ + design_.doubt.added;
}

void Observer::take_state(const Sample& sample) {
  const Index own = std::ssize(sample.state);
  proposed_.z.head(own) = as_vector(sample.state) - problem_.plant.operating_point.state.head(own);
}

void Observer::describe() {
  state_ = proposed_.z.head(problem_.n) + problem_.plant.operating_point.state;
  drifts_ = proposed_.z.tail(drifts_.size());
}

Memory::Estimate Observer::save() const {
  if (!known_.started) return {};
  const OperatingPoint& point = problem_.plant.operating_point;
  const Layout& layout = problem_.layout;
  const auto list = [](const auto& values) { return std::vector<double>(values.begin(), values.end()); };
  const Vector state = known_.z.head(problem_.n) + point.state;
  Vector outputs;
  find_outputs(known_, outputs);
  Memory::Estimate memory{.layout = layout.signature,
                          .state = list(state.head(layout.dynamic)),
                          .past = std::vector<std::vector<double>>(known_.sources.size()),
                          .input_drift = list(known_.z.segment(problem_.n, problem_.m)),
                          .output_drift = list(known_.z.tail(problem_.p)),
                          .input = list(known_.sources.head(problem_.m) + point.input),
                          .disturbance = list(known_.sources.tail(point.disturbance.size()) + point.disturbance),
                          .output = list(outputs + point.output),
                          .wild_runs = known_.wild_runs};
  for (Index i = layout.dynamic; const Layout::Past& past : layout.past) memory.past[past.source].push_back(state(i++));
  if (!known_.steady)
    memory.covariance = list(Matrix(known_.covariance.cwiseQuotient(steady_units(design_))).reshaped());
  return memory;
}

void Observer::restore(const Memory::Estimate& memory) {
  const OperatingPoint& point = problem_.plant.operating_point;
  const Layout& layout = problem_.layout;
  const Index m = problem_.m;
  const Index p = problem_.p;
  const auto fits = [](const auto& values, Index size) { return std::ssize(values) == size; };
  if (!fits(memory.input, m) || !fits(memory.input_drift, m)) return;
  Belief belief = known_;
  belief.sources.setZero();
  belief.sources.head(m) = as_vector(memory.input) - point.input;
  if (fits(memory.disturbance, point.disturbance.size())) {
    belief.sources.tail(point.disturbance.size()) = as_vector(memory.disturbance) - point.disturbance;
  }
  belief.z = design_.rest * belief.sources;

  const bool estimates = problem_.plant.estimator.has_value();
  const auto keep_drifts = [&](Index first, const std::vector<double>& drifts, const Vector& deviations) {
    if (!estimates || !fits(drifts, deviations.size())) return;
    belief.z.segment(first, deviations.size()) = (deviations.array() > 0).select(as_vector(drifts), 0);
  };
  if (memory.layout == layout.signature && fits(memory.state, layout.dynamic)) {
    belief.z.head(layout.dynamic) = as_vector(memory.state) - point.state.head(layout.dynamic);
    keep_drifts(problem_.n, memory.input_drift, design_.noise.input_drift);
    keep_drifts(problem_.n + m, memory.output_drift, design_.noise.output_drift);
    const Index doubts = std::ssize(design_.doubt.entries);
    const bool has_covariance = follows_doubt_ && doubts > 0 && fits(memory.covariance, doubts * doubts);
    if (has_covariance)
      belief.covariance = as_vector(memory.covariance).reshaped(doubts, doubts).cwiseProduct(steady_units(design_));
    belief.steady = !has_covariance || !belief.covariance.allFinite();
  }

  // The past values include the inputs' drifts. A line that has grown repeats its oldest value.
  for (Index i = layout.dynamic; const auto& [source, age] : layout.past) {
    const bool known = fits(memory.past, belief.sources.size()) && !memory.past[source].empty();
    belief.z(i) = belief.sources(source) + (source < m ? belief.z(problem_.n + source) : 0);
    if (known) {
      const std::vector<double>& line = memory.past[source];
      belief.z(i) = line[std::min<std::size_t>(age, line.size()) - 1] - point.state(i);
      if (source < m) belief.z(i) += belief.z(problem_.n + source) - memory.input_drift[source];
    }
    ++i;
  }
  if (estimates && fits(memory.output, p) && fits(memory.wild_runs, p)) {
    find_outputs(belief, predicted_);
    belief.z += design_.alignment * (as_vector(memory.output) - point.output - predicted_);
    for (Index k = 0; k < p; ++k) belief.wild_runs[k] = std::clamp(memory.wild_runs[k], kNeverMeasured, kMostIgnored);
  }
  belief.started = belief.z.allFinite() && belief.sources.allFinite();
  if (belief.started) known_ = std::move(belief);
}

}  // namespace clqr::core
