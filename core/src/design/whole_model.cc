#include "design/whole_model.h"

#include <map>
#include <numeric>

#include "design/balance.h"
#include "design/discretize.h"
#include "design/linear_algebra.h"
#include "design/lost_modes.h"
#include "design/refuse.h"
#include "design/transfer.h"
#include "design/validate_model.h"
#include "kernels/storage.h"

namespace clqr::core {
namespace {

// The effect of one source, so many samples old, on a run of states or outputs.
struct Tap {
  int source;
  int age;
  Index first;
  Vector effect;
};

// Gathers the parts of a model. One line of past values for each source then serves all of them.
class Assembly {
 public:
  Assembly(const Plant& plant, Clock::time_point deadline)
      : model_(plant.model),
        names_(plant.names),
        deadline_(deadline),
        m_(static_cast<int>(names_.input.size())),
        sources_(m_ + static_cast<int>(names_.disturbance.size())),
        p_(std::ssize(names_.output)) {}

  void add_state_space() {
    const Model sampled = discretized(model_, names_.state, deadline_);
    add_block(sampled.A, model_.C);
    states_ = names_.state;
    std::map<double, Matrix> early;  // By the part of a sample that is lost to the delay.
    for (int j = 0; j < m_; ++j) {
      const Delay delay = in_samples(model_.input_delay(j), model_);
      if (!early.contains(delay.part)) {
        early[delay.part] = delay.part > 0 ? held_for(1 - delay.part, model_, names_.state) : sampled.B;
      }
      add_hold(j, delay, 0, sampled.B.col(j), early[delay.part].col(j));
    }
    for (int j = 0; j < sources_ - m_; ++j) {
      on_states_.push_back({m_ + j, 0, 0, sampled.Bd.col(j)});
      on_outputs_.push_back({m_ + j, 0, 0, model_.Dd.col(j)});
    }
  }

  void add_transfer() {
    for (Index i = 0; i < p_; ++i) {
      std::optional<Index> integrator;
      for (int j = 0; j < sources_; ++j) add_entry(i, j, integrator);
    }
  }

  // Writes the model, and the names of its states.
  Layout finish(Model& whole, std::vector<std::string>& states) {
    Layout layout{.own = static_cast<int>(names_.state.size()), .dynamic = static_cast<int>(states_.size())};
    std::vector<int> oldest(sources_);
    for (const std::vector<Tap>* taps : {&on_states_, &on_outputs_}) {
      for (const Tap& tap : *taps)
        oldest[tap.source] = std::max(oldest[tap.source], tap.effect.isZero(0) ? 0 : tap.age);
    }
    std::vector<Index> line(sources_);  // Where each starts.
    for (int j = 0; j < sources_; ++j) {
      line[j] = std::ssize(states_);
      for (int age = 1; age <= oldest[j]; ++age) {
        layout.past.push_back({j, age});
        states_.push_back(join(name_of(j), "[-", age, "]"));
      }
    }

    const Index n = std::ssize(states_);
    const auto column = [&](int source, int age) { return age == 0 ? n + source : line[source] + age - 1; };
    Matrix next = Matrix::Zero(n, n + sources_);
    Matrix seen = Matrix::Zero(p_, n + sources_);
    for (Index first = 0; const auto& [A, C] : blocks_) {
      next.block(first, first, A.rows(), A.rows()) = A;
      seen.middleCols(first, A.rows()) = C;
      first += A.rows();
    }
    for (const auto& [taps, matrix] : {std::pair{&on_states_, &next}, {&on_outputs_, &seen}}) {
      for (const auto& [source, age, first, effect] : *taps) {
        if (!effect.isZero(0)) matrix->col(column(source, age)).segment(first, effect.size()) += effect;
      }
    }
    for (const auto& [source, age] : layout.past) next(column(source, age), column(source, age - 1)) = 1;

    std::optional<double> seconds = model_.sample_time;
    if (seconds) *seconds *= seconds_in(model_.time_unit);
    layout.signature = layout.is_transfer() ? std::move(signature_) : std::vector<double>{1.0 * layout.own};
    whole = {TimeBase::kDiscrete,          seconds,          next.leftCols(n),
             next.middleCols(n, m_),       seen.leftCols(n), next.rightCols(sources_ - m_),
             seen.rightCols(sources_ - m_)};
    states = std::move(states_);
    return layout;
  }

 private:
  const std::string& name_of(int source) const {
    return source < m_ ? names_.input[source] : names_.disturbance[source - m_];
  }

  // The effect on the next state of an input that starts this share of a sample before it.
  Matrix held_for(double share, Model model, const std::vector<std::string>& states) const {
    *model.sample_time *= share;
    return discretized(std::move(model), states, deadline_).B;
  }

  void add_block(Matrix A, Matrix C) { blocks_.emplace_back(std::move(A), std::move(C)); }

  // A delay that ends within a sample splits the hold between two neighbouring values (Åström and Wittenmark,
  // Computer-Controlled Systems, section 2.3).
  void add_hold(int source, Delay delay, Index first, const Vector& whole, const Vector& early) {
    on_states_.push_back({source, delay.whole, first, early});
    if (delay.part > 0) on_states_.push_back({source, delay.whole + 1, first, whole - early});
  }

  void add_entry(Index output, int source, std::optional<Index>& integrator) {
    keep_deadline(deadline_);
    const bool is_input = source < m_;
    const Transfer& entry =
        is_input ? model_.transfer[output][source] : model_.disturbance_transfer[output][source - m_];
    const Ratio ratio = ratio_of(entry, model_);
    const Realisation form = ratio.num.size() > 0 ? realise(ratio, model_.time) : Realisation{};
    const Delay delay = in_samples(entry.delay, model_);
    const Vector to_output = Vector::Unit(p_, output);
    signature_.push_back(static_cast<double>(form.A.rows()) + (form.slope != 0 ? 0.5 : 0));

    // Outputs are read just before the new input acts, while a measured disturbance acts at once.
    const bool late = model_.time == TimeBase::kContinuous ? is_input || delay.part > 0 : is_input && delay.whole == 0;
    on_outputs_.push_back({source, delay.whole + (late ? 1 : 0), output, Vector::Constant(1, form.direct)});

    if (form.slope != 0) {
      if (!integrator) {
        integrator = std::ssize(states_);
        states_.push_back("integrator of " + names_.output[output]);
        add_block(Matrix::Ones(1, 1), to_output);
      }
      const Vector slope = Vector::Constant(1, form.slope);
      add_hold(source, delay, *integrator, slope, (1 - delay.part) * slope);
    }
    if (form.A.rows() == 0) return;

    const Index first = std::ssize(states_);
    const std::string name = join(names_.output[output], " from ", name_of(source));
    for (Index k = 0; k < form.A.rows(); ++k) states_.push_back(k == 0 ? name : join(name, " ", k + 1));
    const std::vector<std::string> states(states_.begin() + first, states_.end());
    const Model part{.time = model_.time, .sample_time = 1, .A = form.A, .B = form.B, .Bd = Matrix(form.A.rows(), 0)};
    try {
      const Model sampled = discretized(part, states, deadline_);
      add_block(sampled.A, to_output * form.C);
      add_hold(source, delay, first, sampled.B, delay.part > 0 ? held_for(1 - delay.part, part, states) : sampled.B);
    } catch (const PlantError&) {
      refuse(is_input ? "model.transfer[" : "model.disturbance_transfer[", output, "][",
             is_input ? source : source - m_,
             "] has a pole that is far too fast for model.sample_time. Leave that lag out, or sample more often");
    }
  }

  const Model& model_;
  const Names& names_;
  Clock::time_point deadline_;
  int m_, sources_;
  Index p_;
  std::vector<std::pair<Matrix, Matrix>> blocks_;  // A and C.
  std::vector<Tap> on_states_, on_outputs_;
  std::vector<std::string> states_;
  std::vector<double> signature_;
};

// Entries that share a pole which does not decay give a copy of its mode each, of which the plant has only one. The
// other copies are what no source moves, or no output shows. Each takes one dynamic state with it.
void merge_repeated_modes(Model& model, std::vector<std::string>& names, Layout& layout, Clock::time_point deadline) {
  for (const bool unseen : {true, false}) {
    const Index n = model.A.rows();
    const Matrix sources = side_by_side(model.B, model.Bd);
    const Vector units = balance(model.A, sources.rowwise().squaredNorm(), model.C.colwise().squaredNorm());
    const Matrix modes =
        unseen ? find_lost_modes(model.A.transpose(), model.C.transpose(), units.cwiseInverse(), deadline).left
               : find_lost_modes(model.A, sources, units, deadline).left;
    if (modes.cols() == 0) continue;
    // Past values die out, so only rounding can make them part of a mode that lasts.
    if (modes.cols() > layout.dynamic) refuse("model.transfer: its numbers are too large or small to sample");
    const Vector weights = unseen ? units.cwiseInverse() : units;
    const std::vector<Index> gone = leading_columns((weights.asDiagonal() * modes).topRows(layout.dynamic).transpose());
    std::vector<Index> kept(n);
    std::iota(kept.begin(), kept.end(), 0);
    std::erase_if(kept, [&](Index i) { return std::ranges::count(gone, i) > 0; });

    // An unseen mode is added until the states that go are zero. An unmoved one is zero, which gives them.
    const Matrix select = Matrix::Identity(n, n)(Eigen::indexing::all, kept);
    Matrix combine = select;
    combine(gone, Eigen::indexing::all) =
        -solve(modes(gone, Eigen::indexing::all).transpose(), modes(kept, Eigen::indexing::all).transpose());
    const Matrix& widen = unseen ? select : combine;
    const Matrix narrow = (unseen ? combine : select).transpose();
    model.A = narrow * Matrix(model.A * widen);
    model.B = narrow * model.B;
    model.Bd = narrow * model.Bd;
    model.C = model.C * widen;

    std::vector<std::string> left;
    left.reserve(kept.size());
    for (const Index i : kept) left.push_back(std::move(names[i]));
    names = std::move(left);
    layout.dynamic -= static_cast<int>(gone.size());
    layout.signature.insert(layout.signature.end(), gone.begin(), gone.end());
  }
}

void widen_to(Index n, Plant& plant) {
  const auto widen = [&](Vector& vector, double value) { vector.conservativeResizeLike(Vector::Constant(n, value)); };
  widen(plant.operating_point.state, 0);
  widen(plant.limits.state.min, -kInfinity);
  widen(plant.limits.state.max, kInfinity);
  widen(plant.limits.state.soft, kInfinity);
  plant.cost.Q.conservativeResizeLike(Matrix::Zero(n, n));
  plant.cost.cross.conservativeResizeLike(Matrix::Zero(n, plant.cost.R.rows()));
  for (LinearLimit& limit : plant.limits.linear)
    limit.state.conservativeResizeLike(Matrix::Zero(limit.input.rows(), n));
}

}  // namespace

Layout make_whole(Plant& plant, Clock::time_point deadline) {
  Assembly assembly(plant, deadline);
  plant.model.transfer.empty() ? assembly.add_state_space() : assembly.add_transfer();
  Layout layout = assembly.finish(plant.model, plant.names.state);
  OperatingPoint& point = plant.operating_point;
  const Vector sources =
      (Vector(point.input.size() + point.disturbance.size()) << point.input, point.disturbance).finished();
  if (layout.is_transfer()) {
    if (layout.dynamic > 0) merge_repeated_modes(plant.model, plant.names.state, layout, deadline);
    if (plant.names.state.empty()) refuse("model.transfer has no entry with an effect");
    layout.signature.insert(layout.signature.end(), sources.begin(), sources.end());
  }
  widen_to(plant.model.A.rows(), plant);
  for (Index i = layout.dynamic; const Layout::Past& past : layout.past) point.state(i++) = sources(past.source);
  return layout;
}

Index count_states(const Model& model, Index most) {
  Model checked = model;
  check_model(checked, std::min(most, kLongestDelay));
  Index count = checked.A.rows();
  for (const double delay : checked.input_delay)
    count += in_samples(delay, model).whole + (in_samples(delay, model).part > 0);
  for (const TransferMatrix* rows : {&checked.transfer, &checked.disturbance_transfer}) {
    for (std::size_t j = 0; !rows->empty() && j < rows->front().size(); ++j) {
      int oldest = 0;
      for (const std::vector<Transfer>& row : *rows) {
        count += ratio_of(row[j], model).den.size() - 1;
        oldest = std::max(oldest, in_samples(row[j].delay, model).whole + 1);
      }
      count += oldest;
    }
  }
  return count;
}

}  // namespace clqr::core
