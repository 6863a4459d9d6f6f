#include "design/filter_design.h"

#include <cmath>

#include "design/names.h"
#include "design/refuse.h"

namespace clqr::core {
namespace {

// In balanced units, the equations of rest leave less than this of a direction in which z can rest.
constexpr double kAtRest = 1e-11;

// A start at rest uses an input's drift only where it must, since that counts as this many times its size.
constexpr double kDearDrift = 1e4;

// A prediction error is wild beyond this many spans of its output, and the second number of its standard deviations.
constexpr double kWildSpans = 30;
constexpr double kWildDeviations = 300;

class Designer {
 public:
  Designer(const Problem& problem, Clock::time_point deadline)
      : problem_(problem),
        model_(problem.plant.model),
        deadline_(deadline),
        n_(problem.n),
        m_(problem.m),
        p_(problem.p),
        size_(n_ + m_ + p_),
        step_(Matrix::Identity(size_, size_)) {
    step_.topLeftCorner(n_, n_ + m_) << model_.A, model_.B;
    filter_.step = SparseMatrix(step_);
    filter_.sees = (Matrix(p_, size_) << model_.C, Matrix::Zero(p_, m_), Matrix::Identity(p_, p_)).finished();
    filter_.gain = filter_.alignment = Matrix::Zero(size_, p_);
    filter_.rest = Matrix::Zero(size_, m_ + model_.Bd.cols());
    for (Index i = problem.layout.dynamic; const Layout::Past& past : problem.layout.past)
      filter_.rest(i++, past.source) = 1;
  }

  FilterDesign finish(bool for_slow_lags) && {
    if (!problem_.plant.estimator) return std::move(filter_);
    require_observable_model();
    filter_.noise = choose_noise_model(problem_, for_slow_lags);
    find_gain();
    find_rest();
    const Vector scales = output_scales(problem_);
    filter_.largest_error = problem_.steady.span.segment(std::ssize(problem_.limits), p_);
    for (const Limit& limit : problem_.limits) {
      if (limit.kind == LimitKind::kOutput)
        filter_.largest_error(limit.index) = std::max(limit.near_span, scales(limit.index));
    }
    filter_.largest_error = (kWildSpans * filter_.largest_error).cwiseMax(kWildDeviations * deviations_);
    return std::move(filter_);
  }

 private:
  std::string names_of(const ModeSet& modes) const {
    std::vector<std::string> names = problem_.plant.names.state;
    for (const std::string& name : problem_.plant.names.input) names.push_back("the drift of " + name);
    for (const std::string& name : problem_.plant.names.output) names.push_back("the drift of " + name);
    std::set<Index> entries;
    for (const Index i : modes.states) entries.insert(filter_.doubt.entries[i]);
    return listed(names, entries);
  }

  void require_observable_model() const {
    const ModeSet unseen = unreachable_modes(model_.A.transpose(), model_.C.transpose(), deadline_);
    if (unseen.empty()) return;
    refuse(problem_.layout.is_transfer() ? "model.transfer" : "model.C", " cannot be observed: no output shows ",
           described(unseen), " of ", listed(problem_.plant.names.state, unseen.states),
           ", which does not decay. Measure an output that it moves");
  }

  // An output's drift is the likelier to be there by mistake, and it comes last.
  [[noreturn]] void refuse_drift(const ModeSet& modes) const {
    const Index last = filter_.doubt.entries[*modes.states.rbegin()];
    if (last < n_) refuse_precision();
    const Names& names = problem_.plant.names;
    const bool on_output = last >= n_ + m_;
    refuse(on_output ? "estimator.output_drift" : "estimator.input_drift", ": the outputs cannot tell the drift of ",
           on_output ? names.output[last - n_ - m_] : names.input[last - n_], ", as they do not show ",
           described(modes), " of ", names_of(modes),
           ". Set that drift to 0. There may be one drift for each output, and an output that ",
           "integrates needs its drift on an input");
  }

  [[noreturn]] static void refuse_precision() {
    refuse("estimator: the filter would be too slow or too sensitive for double precision. Bring the drifts nearer ",
           "in size to output_noise, or measure outputs that show the modes more clearly");
  }

  // A column for each independent noise.
  Matrix noises() const {
    const NoiseModel& noise = filter_.noise;
    Vector own = Vector::Zero(size_);
    own.head(problem_.layout.own) = noise.state_noise;
    own.tail(m_ + p_) << noise.input_drift, noise.output_drift;
    Matrix all = Matrix::Zero(size_, size_ + m_);
    all.leftCols(size_).diagonal() = own;
    all.topRightCorner(n_, m_) = model_.B * noise.input_noise.asDiagonal();
    return all;
  }

  // Those that a noise reaches, or that a mode does which would not forget an error by itself.
  std::vector<Index> doubtful_entries(const Matrix& noises) const {
    const Index dynamic = problem_.layout.dynamic;
    std::set<Index> found;
    if (dynamic > 0)
      found = unreachable_modes(model_.A.topLeftCorner(dynamic, dynamic), Matrix(dynamic, 0), deadline_).states;
    for (Index i = 0; i < size_; ++i) {
      if (!noises.row(i).isZero(0)) found.insert(i);
    }
    std::vector<Index> waiting(found.begin(), found.end());
    for (std::size_t k = 0; k < waiting.size(); ++k) {
      for (Index i = 0; i < size_; ++i) {
        if (step_(i, waiting[k]) != 0 && found.insert(i).second) waiting.push_back(i);
      }
    }
    return {found.begin(), found.end()};
  }

  // The filter's Riccati equation is the regulator's for the transposed model.
  void find_gain() {
    const Matrix all_noises = noises();
    FilterDesign::Doubt& doubt = filter_.doubt;
    doubt.entries = doubtful_entries(all_noises);
    deviations_ = filter_.noise.output_noise;
    if (doubt.entries.empty()) return;
    const Matrix A = step_(doubt.entries, doubt.entries);
    const Matrix G = all_noises(doubt.entries, Eigen::indexing::all);
    const Matrix R = deviations_.cwiseAbs2().asDiagonal();
    doubt.step = SparseMatrix(A);
    doubt.sees = filter_.sees(Eigen::indexing::all, doubt.entries);
    doubt.added = G * G.transpose();
    if (!doubt.added.allFinite() || !R.allFinite()) refuse_precision();
    const Matrix Ct = doubt.sees.transpose();
    if (const ModeSet unseen = unreachable_modes(A.transpose(), Ct, deadline_); !unseen.empty()) refuse_drift(unseen);
    try {
      const LqSolution solution =
          solve_riccati({A.transpose(), Ct, doubt.added, R, Matrix::Zero(A.rows(), p_)}, deadline_);
      doubt.covariance = solution.P;
      filter_.poles = solution.modes.poles;
      filter_.gain(doubt.entries, Eigen::indexing::all) =
          Matrix(Matrix(solution.P * Ct) * solution.input_root) * solution.input_root.transpose();
    } catch (const RiccatiError& error) {
      if (error.reason != RiccatiError::Reason::kUnweighted) refuse_precision();
      refuse("estimator: no noise or drift reaches ", described(error.modes), " of ", names_of(error.modes),
             ", so an error in it would never be corrected. Give an input that moves it a drift in input_drift",
             problem_.layout.is_transfer() ? "" : ", or its states some state_noise");
    }
    std::ranges::stable_sort(filter_.poles, std::greater(), [](const auto& pole) { return std::abs(pole); });
    deviations_ = (R + doubt.sees * Matrix(doubt.covariance * Ct)).diagonal().cwiseSqrt();
    if (!filter_.gain.allFinite()) refuse_precision();
  }

  // At rest the past values are the present ones, which leaves the dynamic states and the inputs' drifts to be found.
  void find_rest() {
    const Index dynamic = problem_.layout.dynamic;
    const Vector& units = problem_.steady.units;
    Matrix unknowns = Matrix::Zero(size_, dynamic + m_);  // z, by each of those in balanced units.
    unknowns.topLeftCorner(dynamic, dynamic) = units.head(dynamic).asDiagonal();
    Index count = dynamic;
    for (Index j = 0; j < m_; ++j) {
      if (filter_.noise.input_drift(j) > 0)
        unknowns.col(count++) = units(n_ + j) * (filter_.rest.col(j) + Vector::Unit(size_, n_ + j));
    }
    unknowns.conservativeResize(Eigen::NoChange, count);
    const auto per_unit = units.head(dynamic).cwiseInverse().eval();
    const Matrix change = per_unit.asDiagonal() * (step_.topRows(dynamic) - Matrix::Identity(dynamic, size_));
    const Matrix equations = change * unknowns;
    const Matrix push =
        change * filter_.rest + per_unit.asDiagonal() * side_by_side(model_.B, model_.Bd).topRows(dynamic);
    Vector cheapness = Vector::Constant(count, 1 / kDearDrift);
    cheapness.head(dynamic).setOnes();
    filter_.rest -= Matrix(unknowns * cheapness.asDiagonal()) *
                    Matrix(pseudo_inverse(equations * cheapness.asDiagonal(), kAtRest) * push);

    Matrix directions =
        unknowns * (equations.size() > 0 ? null_space(equations, kAtRest) : Matrix::Identity(count, count));
    for (Index k = 0; k < p_; ++k) {
      if (filter_.noise.output_drift(k) > 0)
        directions = side_by_side(directions, Matrix(Vector::Unit(size_, n_ + m_ + k)));
    }
    filter_.drifts = directions.cols();
    const Matrix weighted = filter_.noise.output_noise.cwiseInverse().asDiagonal();
    for (auto direction : directions.colwise()) direction /= (weighted * (filter_.sees * direction)).norm();
    filter_.alignment =
        directions * Matrix(pseudo_inverse(weighted * Matrix(filter_.sees * directions), kAtRest) * weighted);
    if (!filter_.rest.allFinite() || !filter_.alignment.allFinite()) refuse_precision();
  }

  const Problem& problem_;
  const Model& model_;
  Clock::time_point deadline_;
  Index n_, m_, p_, size_;
  Matrix step_;
  Vector deviations_;  // Of the prediction errors.
  FilterDesign filter_;
};

}  // namespace

std::size_t FilterDesign::bytes() const {
  return sizeof(*this) + step.bytes() + doubt.step.bytes() +
         bytes_of(gain, rest, alignment, sees, doubt.sees, doubt.added, doubt.covariance);
}

std::shared_ptr<const FilterDesign> design_filter(const Problem& problem, Clock::time_point deadline) {
  if (!problem.plant.estimator && problem.layout.past.empty()) return nullptr;
  try {
    return std::make_shared<const FilterDesign>(Designer(problem, deadline).finish(/*for_slow_lags=*/true));
  } catch (const PlantError&) {
    return std::make_shared<const FilterDesign>(Designer(problem, deadline).finish(/*for_slow_lags=*/false));
  }
}

}  // namespace clqr::core
