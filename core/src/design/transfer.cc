#include "design/transfer.h"

#include <cmath>

namespace clqr::core {
namespace {

// A delay within this many samples of a whole number is whole.
constexpr double kWhole = 1e-9;

Vector trimmed(const Vector& polynomial) {
  Index size = polynomial.size();
  while (size > 0 && polynomial(size - 1) == 0) --size;
  return polynomial.head(size);
}

Vector rising(const std::vector<double>& descending, double sample_time) {
  Vector polynomial = Eigen::Map<const Vector>(descending.data(), std::ssize(descending)).reverse();
  for (Index k = 0; k < polynomial.size(); ++k) polynomial(k) /= std::pow(sample_time, k);
  return polynomial;
}

// Multiplies by time · s + 1 for each time.
Vector with_factors(Vector polynomial, const std::vector<double>& times, double sample_time) {
  for (const double time : times) {
    const Index size = polynomial.size();
    Vector product = Vector::Zero(size + 1);
    product.head(size) = polynomial;
    product.tail(size) += time / sample_time * polynomial;
    polynomial = product;
  }
  return polynomial;
}

}  // namespace

Delay in_samples(double delay, const Model& model) {
  const double samples = delay / model.sample_time.value_or(1);
  const double whole = std::floor(samples + kWhole);
  return {static_cast<int>(whole), samples - whole > kWhole ? samples - whole : 0};
}

Ratio ratio_of(const Transfer& entry, const Model& model) {
  const double h = model.time == TimeBase::kContinuous ? *model.sample_time : 1;
  Ratio ratio{rising(entry.num, h), rising(entry.den, h)};
  if (entry.num.empty()) {
    ratio.num = with_factors(Vector::Constant(1, entry.gain.value_or(0)), entry.lead, h);
    ratio.den = with_factors(entry.integrating ? rising({1, 0}, h) : Vector::Ones(1), entry.lag, h);
  }
  ratio = {trimmed(ratio.num), trimmed(ratio.den)};
  if (ratio.den.size() == 0) return ratio;
  const double top = ratio.den(ratio.den.size() - 1);
  Index shared = 0;  // Factors of s or z that cancel.
  while (shared < ratio.num.size() && ratio.num(shared) == 0 && ratio.den(shared) == 0) ++shared;
  return {ratio.num.tail(ratio.num.size() - shared) / top, ratio.den.tail(ratio.den.size() - shared) / top};
}

// The controllable canonical form.
Realisation realise(Ratio ratio, TimeBase time) {
  auto& [num, den] = ratio;
  num.conservativeResizeLike(Vector::Zero(den.size()));
  Realisation form;
  const bool continuous = time == TimeBase::kContinuous;
  if (continuous && den(0) == 0 && den(1) != 0) {
    const Index order = den.size() - 1;
    form.slope = num(0) / den(1);
    den = den.tail(order).eval();
    num.head(order) -= form.slope * den;
    num = num.tail(order).eval();
  }
  form.direct = num(den.size() - 1);
  const Vector rest = (num - form.direct * den).head(den.size() - 1);
  const Index order = rest.isZero(0) ? 0 : rest.size();
  const double size = continuous && den(0) != 0 ? den(0) : 1;
  form.A.setZero(order, order);
  form.B.setZero(order, 1);
  form.C = rest.head(order).transpose() / size;
  if (order == 0) return form;
  form.A.topRightCorner(order - 1, order - 1).setIdentity();
  form.A.row(order - 1) = -den.head(order);
  form.B(order - 1) = size;
  return form;
}

}  // namespace clqr::core
