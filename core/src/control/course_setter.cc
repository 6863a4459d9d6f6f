#include "control/course_setter.h"

#include <cmath>
#include <utility>

#include "control/views.h"
#include "kernels/matrix_kernels.h"

namespace clqr::core {
namespace {

// What is left of a cost that cancels is rounding below this share of its terms.
constexpr double kCostRounding = 1e-15;

}  // namespace

CourseSetter::CourseSetter(const Problem& problem)
    : problem_(problem), stride_(problem.factorization->stride), free_(problem.p), centre_(problem.n + problem.m) {
  const Model& model = problem.plant.model;
  Matrix pushes = Matrix::Zero(problem.factorization->width, model.Bd.cols());
  Matrix later = pushes;
  pushes.topRows(problem.n) = model.Bd;
  for (Index r = 0; const Limit& limit : problem.limits) {
    if (limit.delay == 1) pushes.row(limit.entry) = problem.steady.quantities.row(r).head(problem.n) * model.Bd;
    if (limit.kind == LimitKind::kOutput) later.row(limit.entry) = model.Dd.row(limit.index);
    ++r;
  }
  for (const OneWay& quantity : problem.one_way) pushes.row(quantity.entry) = quantity.row * model.Bd;
  pushes_ = PackedMatrix(pushes, stride_);
  if (!later.isZero(0)) later_pushes_ = PackedMatrix(later, stride_);
}

std::size_t CourseSetter::bytes() const {
  return sizeof(*this) + course_.bytes() +
         bytes_of(references_, gradients_, setpoint_changes_.values, disturbance_changes_.values) + 2 * stage_.bytes() +
         per_setpoint_.bytes() + 4 * pushes_.bytes();
}

// Without limits, the steady state is affine in the setpoint and the disturbance. Each step that measures a slope is as
// large as the operating point, so that it loses no digits.
void CourseSetter::study(const std::shared_ptr<const Factorization>& f, const Setpoint& setpoint) {
  const auto is_free = [](const std::optional<double>& value) { return !value; };
  if (f == studied_ && std::ranges::equal(setpoint, free_, {}, is_free)) return;
  studied_ = f;
  for (std::size_t k = 0; k < setpoint.size(); ++k) free_[k] = is_free(setpoint[k]);
  const Plant& plant = problem_.plant;
  const Index n = problem_.n;
  const Index size = n + problem_.m;
  Matrix stage(size, size);
  stage << f->regulator.lq.Q.topLeftCorner(n, n), plant.cost.cross, plant.cost.cross.transpose(), plant.cost.R;
  stage_ = PackedMatrix(stage, stride_);
  const Matrix backward = f->backward.matrix();
  Matrix by_reference = -backward.middleCols(n, problem_.m) * stage.bottomRows(problem_.m);
  by_reference.topRows(n) -= stage.topRows(n);
  by_reference_ = PackedMatrix(by_reference, stride_);
  by_disturbance_ = PackedMatrix(backward.leftCols(f->n) * Matrix(f->P.leftCols(n) * plant.model.Bd), stride_);

  SteadySolver solver(problem_);
  Steady steady(problem_);
  const auto point_for = [&](Index output, double way, const Vector& disturbance) {
    Setpoint wanted(problem_.p);
    for (Index k = 0; k < problem_.p; ++k) {
      if (setpoint[k]) wanted[k] = plant.operating_point.output(k) + (k == output ? way : 0);
    }
    solver.pose(wanted, plant.model.Bd * disturbance, problem_.output_offset + plant.model.Dd * disturbance);
    solver.solve(SteadySolver::Scope::kNoLimits, steady);
    return steady.point;
  };
  const Index q = plant.model.Bd.cols();
  const Vector usual = point_for(-1, 0, Vector::Zero(q));
  const double extent = 1 + usual.cwiseQuotient(problem_.steady.units).norm();
  Matrix slopes(size, problem_.p);
  for (Index k = 0; k < problem_.p; ++k) {
    const double way =
        extent * problem_.steady.size(std::ssize(problem_.limits) + k) + std::abs(plant.operating_point.output(k));
    slopes.col(k) = (point_for(k, way, Vector::Zero(q)) - usual) / way;
  }
  per_setpoint_ = PackedMatrix(slopes, stride_);
  slopes.resize(size, q);
  for (Index j = 0; j < q; ++j) {
    const double effect = plant.model.Bd.col(j).cwiseQuotient(problem_.steady.units.head(n)).norm() +
                          plant.model.Dd.col(j)
                              .cwiseQuotient(problem_.steady.size.segment(std::ssize(problem_.limits), problem_.p))
                              .norm();
    const double way = effect > 0 ? extent / effect : 1;
    slopes.col(j) = (point_for(-1, 0, way * Vector::Unit(q, j)) - usual) / way;
  }
  per_disturbance_ = PackedMatrix(slopes, stride_);
}

const Course& CourseSetter::set(const Outlook& outlook, const Orders* orders, int steps, const TargetSelector& selector,
                                const Planner& planner, const SignalBounds& bounds, const double* x0) {
  study(planner.free_law(), selector.setpoint());
  course_.steps = steps;
  for (Buffer* buffer :
       {&course_.lo, &course_.hi, &course_.push, &course_.costates, &course_.forcing, &references_, &gradients_}) {
    grow(*buffer, static_cast<std::size_t>(steps + 1) * stride_ + kPad);
  }
  find_changes(outlook.preview().setpoint, setpoint_changes_);
  find_changes(outlook.preview().disturbance, disturbance_changes_);
  set_limits(outlook, orders, selector, bounds);
  set_references(outlook, selector, planner);
  sweep(*studied_);
  set_cost(*studied_, x0);
  return course_;
}

// A limit that is the same in every row keeps the bounds that the target gave it, and its widening with them.
void CourseSetter::set_limits(const Outlook& outlook, const Orders* orders, const TargetSelector& selector,
                              const SignalBounds& bounds) {
  const int size = course_.steps * stride_;
  std::ranges::copy(bounds.lo, course_.lo.begin());
  std::ranges::copy(bounds.hi, course_.hi.begin());
  repeat_first_row(course_.lo.data(), stride_, size);
  repeat_first_row(course_.hi.data(), stride_, size);
  course_.size = 0;
  course_.rate_lo = bounds.rate_lo;
  course_.rate_hi = bounds.rate_hi;
  for (Index r = 0; r < std::ssize(problem_.limits); ++r) {
    const Limit& limit = problem_.limits[r];
    const auto set_each = [&](const auto& range_at) {
      const double at_rest = selector.at_rest(r);
      double past_target = 0;
      double* lo = course_.lo.data();
      double* hi = course_.hi.data();
      for (int step = 0, at = limit.entry; at < size; ++step, at += stride_) {
        const auto [min, max] = range_at(step);
        lo[at] = min - at_rest;
        hi[at] = max - at_rest;
        past_target = std::max(past_target, std::max(min - at_rest, at_rest - max));
      }
      past_target *= studied_->per_scale(limit.entry);
      course_.size += past_target * past_target / 2;
    };
    if (limit.pinned) {
      for (int at = limit.entry; at < size && limit.kind == LimitKind::kInput; at += stride_)
        course_.lo[at] = course_.hi[at] = 0;
    } else if (limit.kind == LimitKind::kInput && orders != nullptr && orders->steps() > 0) {
      set_each([&](int step) { return orders->input(limit.index, step).range; });
    } else if (limit.kind == LimitKind::kInputRate && orders != nullptr && orders->steps() > 0) {
      set_each([&](int step) {
        const safe::Range rate = orders->input(limit.index, step).rate;
        course_.rate_lo(limit.index) = std::min(course_.rate_lo(limit.index), rate.min);
        course_.rate_hi(limit.index) = std::max(course_.rate_hi(limit.index), rate.max);
        return rate;
      });
    } else if (limit.kind == LimitKind::kState || limit.kind == LimitKind::kOutput) {
      const PreviewBounds& tables = of_kind(outlook.preview().limits, limit.kind);
      if (tables.min.values.empty() && tables.max.values.empty()) continue;
      set_each([ranges = outlook.ranges(limit.kind, limit.index)](int step) { return ranges(step + 1); });
    }
  }
  // A quantity that can only rise in the end may still fall on the way.
  for (const OneWay& quantity : problem_.one_way) {
    for (int at = quantity.entry; at < size - stride_ && outlook.changes_what_is_possible(); at += stride_)
      course_.hi[at] = kInfinity;
  }
}

void CourseSetter::find_changes(const Table& table, Changes& changes) const {
  const std::span<const double> last = row_of(table, Preview::kMostRows);
  changes.rows = std::clamp(static_cast<int>(table.rows()) - 1, 0, course_.steps + 1);
  const std::size_t size = changes.rows * table.columns;
  grow(changes.values, size);
  for (std::size_t j = 0; j < last.size(); ++j) {
    const double final = last[j];
    for (std::size_t at = j; at < size; at += table.columns) changes.values[at] = table.values[at] - final;
  }
}

// Adds to each step's row the effect of the change so many rows on.
void CourseSetter::add_effect(const PackedMatrix& effect, const Changes& changes, int first_row, Buffer& rows) const {
  const int steps = std::min(course_.steps, changes.rows - first_row);
  const int columns = effect.panel().columns;
  if (steps <= 0 || columns == 0) return;
  matrix_kernels->multiply(effect.panel(), {changes.values.data() + first_row * columns, 1, columns},
                           {rows.data(), rows.data(), steps, stride_});
}

// The prices hold at every step, and with them the cost is measured from the planner's centre and not from the target.
void CourseSetter::set_references(const Outlook& outlook, const TargetSelector& selector, const Planner& planner) {
  const Preview& preview = outlook.preview();
  planner.find_centre(selector, centre_);
  Eigen::Map<Vector>(references_.data(), centre_.size()) = selector.unlimited() - centre_;
  repeat_first_row(references_.data(), stride_, course_.steps * stride_);
  add_effect(per_setpoint_, setpoint_changes_, 0, references_);
  add_effect(per_disturbance_, disturbance_changes_, 0, references_);
  for (const auto& [table, first] : {std::pair{&preview.state, 0}, {&preview.input, problem_.n}}) {
    const std::size_t rows = std::min<std::size_t>(table->rows(), course_.steps);
    for (std::size_t j = 0; j < table->columns; ++j) {
      const double centre = centre_(first + j);
      for (std::size_t row = 0; row < rows; ++row)
        references_[row * stride_ + first + j] = table->values[row * table->columns + j] - centre;
    }
  }
}

// With the reference r_i and the push w_i, the cost to go is ½ e'Pe + q_i'e + c_i. The sweep is the multipliers' own,
// with P w_i + q_(i+1) on the next state and −(stage · r_i) on the input, and then −(stage · r_i) added to q_i.
void CourseSetter::sweep(const Factorization& f) {
  const int steps = course_.steps;
  const int size = steps * stride_;
  double* costates = course_.costates.data();
  std::fill_n(costates + size, stride_, 0);
  kernels->multiply_each(by_reference_.panel(), steps, stride_, references_.data(), costates, false);
  add_effect(by_disturbance_, disturbance_changes_, 0, course_.costates);
  kernels->multiply_each(f.backward.columns(0, f.n), steps - 1, -stride_, costates + size - stride_,
                         costates + size - 2 * stride_, true);

  std::fill_n(course_.push.begin(), std::exchange(pushed_, std::min(disturbance_changes_.rows, steps)) * stride_, 0);
  add_effect(pushes_, disturbance_changes_, 0, course_.push);
  add_effect(later_pushes_, disturbance_changes_, 1, course_.push);
  matrix_kernels->multiply(f.forward.columns(f.n, f.m), {costates + f.n, 1, stride_},
                           {course_.forcing.data(), pushed_ > 0 ? course_.push.data() : nullptr, steps, stride_});
}

// The cost to go at step 0.
void CourseSetter::set_cost(const Factorization& f, const double* x0) {
  const int steps = course_.steps;
  const double* costates = course_.costates.data();
  const auto first = [](const double* values, Index count) { return Eigen::Map<const Vector>(values, count); };
  kernels->multiply_each(stage_.panel(), steps, stride_, references_.data(), gradients_.data(), false);
  double squares = first(x0, f.n).dot(f.P.lazyProduct(first(x0, f.n))) +
                   first(references_.data(), steps * stride_).dot(first(gradients_.data(), steps * stride_));
  double products =
      first(x0, f.n).dot(first(costates, f.n)) - kernels->sum_squares({costates + f.n, f.m, steps, stride_}) / 2;
  if (pushed_ > 0) {
    const double* push = course_.push.data();
    kernels->multiply_each(f.cost.columns(0, problem_.n), pushed_, stride_, push, gradients_.data(), false);
    for (int i = 0; i < problem_.n; ++i) {
      for (int at = i; at < pushed_ * stride_; at += stride_) {
        squares += push[at] * gradients_[at];
        products += push[at] * costates[at + stride_];
      }
    }
  }
  course_.size += squares / 2;
  course_.lq_cost = std::max(squares / 2 + products, kCostRounding * squares);
}

}  // namespace clqr::core
