#include "control/drift_filter.h"

#include <cmath>

namespace clqr::core {
namespace {

// An estimate is believed beyond this many standard deviations of its noise. At 4, white noise passes once in 16,000
// samples. The variance is overrated by a factor of 1.4 or more, which makes that once in a million.
constexpr double kDeviations = 4;

// The noise is averaged over this many samples, and is unknown before the second number of them.
constexpr int kNoiseSamples = 64;
constexpr int kFewestSamples = 6;

// A longer average is smoother, but follows a small change of the load more slowly.
constexpr double kLongestAverage = 256;

// A fall is negligible if it needs more than this many samples, or closed-loop time constants, to cover the way to the
// target. More than one time constant is enough to leave no offset. The samples bound the horizon that a fall causes.
constexpr double kPatience = 1000;
constexpr double kPatientTimeConstants = 10;

// A row with less than this share of its length left repeats the earlier ones.
constexpr double kRepeatedQuantity = 1e-6;

double patience_of(const Factorization& f) {
  double slowest = 0;
  for (const auto& pole : f.poles) slowest = std::max(slowest, std::abs(pole));
  return std::max(kPatience, kPatientTimeConstants / (1 - slowest));
}

}  // namespace

DriftFilter::DriftFilter(const Problem& problem, double gain)
    : problem_(problem),
      gain_(gain),
      patience_(patience_of(*problem.factorization)),
      directions_(Matrix::Zero(problem.n, std::ssize(problem.one_way))),
      known_(problem.one_way.size()),
      proposed_(known_),
      drifts_(directions_.cols()),
      doubtful_(known_.size()) {
  const auto units = problem.steady.units.head(problem.n);
  for (Index k = 0; k < directions_.cols(); ++k) {  // Gram and Schmidt's method, in balanced units.
    const Vector row = problem.one_way[k].drift_per_load.transpose().cwiseProduct(units).normalized();
    const Vector rest = row - directions_.leftCols(k) * (directions_.leftCols(k).transpose() * row);
    if (rest.norm() > kRepeatedQuantity) directions_.col(k) = rest.normalized();
  }
  directions_ = units.asDiagonal() * directions_;
  for (Index k = 0; k < directions_.cols(); ++k) {
    if (!directions_.col(k).isZero(0)) directions_.col(k) /= problem.one_way[k].drift_per_load.dot(directions_.col(k));
  }
}

// How far noise may have moved the estimate, which is an exponential average.
double DriftFilter::doubt(const Evidence& evidence) const {
  return kDeviations * std::sqrt(evidence.variance * gain_ / (2 - gain_));
}

// Noise shows in the product of two successive changes, and a step of the load does not.
void DriftFilter::learn(const Vector& gap, const Vector& estimate) {
  for (std::size_t k = 0; k < proposed_.size(); ++k) {
    Evidence& evidence = proposed_[k];
    const double before = problem_.one_way[k].drift_per_load.dot(estimate);
    const double shown = before + problem_.one_way[k].drift_per_load.dot(gap);
    const double change = shown - evidence.last;
    evidence.samples = std::min(evidence.samples + 1, kNoiseSamples);
    if (evidence.samples > 2) {
      evidence.variance += (std::abs(change * evidence.last_change) - evidence.variance) / (evidence.samples - 2);
    }
    evidence.last = shown;
    evidence.last_change = change;

    const double estimated = before + gain_ * (shown - before);
    if (std::abs(estimated - evidence.average) <= doubt(evidence)) {
      evidence.averaged = std::min(evidence.averaged + 1, kLongestAverage);
      evidence.average += (shown - evidence.average) / evidence.averaged;
    } else {  // The load has changed.
      evidence.average = estimated;
      evidence.averaged = 1 / gain_;
    }
    if (!std::isfinite(evidence.variance + evidence.average)) evidence = {};
  }
}

void DriftFilter::filter(const Vector& estimate, Vector& load) {
  for (Index k = 0; k < drifts_.size(); ++k) {
    const OneWay& quantity = problem_.one_way[k];
    const Evidence& evidence = proposed_[k];
    const double estimated = quantity.drift_per_load.dot(estimate);
    const double drift = drifts_(k) = quantity.drift(load);
    doubtful_[k] = std::abs(drift) < doubt(evidence);
    if (doubtful_[k]) {
      drifts_(k) = std::min(drift - estimated + evidence.average, 0.0);
    } else if (evidence.samples < kFewestSamples && drift > 0) {  // Too early to give up on the estimate's word.
      drifts_(k) = std::max(drift - std::max(estimated, 0.0), 0.0);
    }
  }
  impose(load);
}

bool DriftFilter::drop_negligible(std::span<const double> state, const Vector& target, Vector& load) {
  bool dropped = false;
  for (Index k = 0; k < drifts_.size(); ++k) {
    const double way = problem_.one_way[k].row.dot(Eigen::Map<const Vector>(state.data(), problem_.n) - target);
    if (!doubtful_[k] || drifts_(k) == 0 || std::abs(way) <= -drifts_(k) * patience_) continue;
    drifts_(k) = 0;
    dropped = true;
  }
  if (dropped) impose(load);
  return dropped;
}

void DriftFilter::impose(Vector& load) const {
  for (Index k = 0; k < drifts_.size(); ++k)
    load += (drifts_(k) - problem_.one_way[k].drift(load)) * directions_.col(k);
}

}  // namespace clqr::core
