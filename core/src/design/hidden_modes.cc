#include "design/hidden_modes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "design/balance.h"
#include "design/linear_algebra.h"
#include "design/refuse.h"

namespace clqr::core {
namespace {

using Pole = std::complex<double>;

// A mode is hidden if a change of this part in the matrices would hide it exactly. That leaves room for the rounding of
// a model that was computed, and no gain that a double can hold would control such a mode.
constexpr double kHidden = 1e-12;

// How far rounding may have moved a computed pole, or the mean of a cluster.
constexpr double kPoleError = 1e-9;

// The pair (A, C), in units in which C sees each state as well as it can by any path through A. A weight or a gain that
// is merely small then counts in full, and only a missing path or a cancellation hides a mode.
struct Pair {
  Matrix A, C;
};

Matrix with_unit_rows(Matrix C) {
  for (auto row : C.rowwise()) row.stableNormalize();
  return C;
}

// Dijkstra's algorithm finds the strongest paths.
Pair in_like_units(const Matrix& given_A, const Matrix& given_C) {
  constexpr double kFaintest = 1e-150;  // Keeps the ratios of units finite.
  const Index n = given_A.rows();
  const Vector balanced = balance(given_A);
  const Matrix A = in_units(given_A, balanced);
  const Matrix C = with_unit_rows(given_C * balanced.asDiagonal());

  Matrix link = A.cwiseAbs();
  link.diagonal().setZero();
  link /= std::max(link.maxCoeff(), kFaintest);
  Vector waiting = C.colwise().stableNorm();
  Vector seen = Vector::Zero(n);
  double faintest = 1;
  for (Index count = 0, i = 0; count < n && waiting.maxCoeff(&i) > kFaintest; ++count) {
    faintest = seen(i) = waiting(i);
    waiting = (seen.array() > 0).select(0, waiting.cwiseMax(faintest * link.row(i).transpose()));
  }
  const Vector units = seen.cwiseMax(faintest).cwiseInverse();
  return {in_units(A, units), with_unit_rows(C * units.asDiagonal())};
}

// The Popov–Belevitch–Hautus test: the vectors v with Av = λv and Cv = 0. For a complex λ, the columns span their real
// and imaginary parts.
Matrix hidden_directions(const Pair& pair, Pole pole) {
  const Index n = pair.A.rows();
  const Matrix I = Matrix::Identity(n, n);
  const double size = std::max(1.0, pair.A.cwiseAbs().maxCoeff());
  Matrix real(n + pair.C.rows(), n);
  real << (pair.A - pole.real() * I) / size, pair.C;
  if (pole.imag() == 0) return null_space(real, kHidden);
  const Matrix imaginary = pole.imag() / size * Matrix::Identity(real.rows(), n);
  Matrix both(2 * real.rows(), 2 * n);
  both << real, imaginary, -imaginary, real;
  return null_space(both, kHidden).topRows(n);
}

// Computed poles that may stand for one true pole.
struct Cluster {
  Pole mean;
  std::vector<Index> members;
};

// Rounding scatters a pole of multiplicity k by about the k-th root of itself, but leaves the mean in place. Returns
// each group that is so tight and stands apart from the rest, largest first.
std::vector<Cluster> clusters_of(const std::vector<Pole>& poles) {
  constexpr double kWidest = 0.05;  // The scatter of about ten poles.
  constexpr double kApart = 4;      // The distance to the next pole, in widths of the group.
  const Index n = std::ssize(poles);
  std::vector<Cluster> clusters;
  std::vector<Index> nearest(n);
  std::iota(nearest.begin(), nearest.end(), 0);
  for (Index i = 0; i < n; ++i) {
    const auto distance = [&](Index j) { return std::abs(poles[j] - poles[i]); };
    std::ranges::sort(nearest, {}, distance);
    Pole sum = 0;
    // A group is found from its first member only.
    for (Index k = 1; k <= n && nearest[k - 1] >= i; ++k) {
      sum += poles[nearest[k - 1]];
      const double width = distance(nearest[k - 1]);
      if (width > std::min(kWidest, std::pow(kHidden, 1.0 / k))) continue;
      if (k < n && distance(nearest[k]) <= kApart * width) continue;
      Pole mean = sum / static_cast<double>(k);
      if (std::abs(mean.imag()) < kHidden) mean.imag(0);
      if (mean.imag() >= 0) clusters.push_back({mean, {nearest.begin(), nearest.begin() + k}});
    }
  }
  std::ranges::stable_sort(clusters, std::greater(), [](const Cluster& cluster) { return cluster.members.size(); });
  return clusters;
}

// Spares the full test for a simple pole whose eigenvector C sees far above any error of that vector.
bool plainly_seen(const Matrix& C, const Matrix& directions) {
  constexpr double kPlain = 1e-6;
  return (C * directions).norm() > kPlain * directions.norm();
}

// The hidden modes on the unit circle, and those outside it if asked.
ModeSet hidden_modes(const Matrix& A, const Matrix& C, bool outside_too, Clock::time_point deadline) {
  keep_deadline(deadline);
  const Pair pair = in_like_units(A, C);
  const Modes modes = modes_of(pair.A);
  ModeSet hidden;
  std::set<Index> explained;
  for (const auto& [mean, members] : clusters_of(modes.poles)) {
    if (explained.contains(members[0])) continue;
    if (members.size() == 1 && plainly_seen(pair.C, modes.directions(members[0]))) continue;
    const double growth = std::abs(mean) - 1;
    std::vector<Pole> trials;
    if (std::abs(growth) < kPoleError) trials.push_back(mean / std::abs(mean));
    if (growth > -kLeastDecay && (outside_too || growth < kLeastDecay)) trials.push_back(mean);
    for (const Pole pole : trials) {
      keep_deadline(deadline);
      const Matrix directions = hidden_directions(pair, pole);
      if (directions.cols() == 0) continue;
      hidden.add(pole, directions);
      explained.insert(members.begin(), members.end());
      break;
    }
  }
  return hidden;
}

}  // namespace

void ModeSet::add(Pole pole, const Matrix& directions) {
  // A state with a smaller part than this, of the largest, may owe it to rounding.
  constexpr double kLeastPart = 1e-6;
  poles.insert(poles.end(), directions.cols(), pole);
  const Vector parts = directions.rowwise().norm();
  for (Index i = 0; i < parts.size(); ++i) {
    if (parts(i) > kLeastPart * parts.maxCoeff()) states.insert(i);
  }
}

std::string described(const ModeSet& modes) {
  const auto pole = std::ranges::max(modes.poles, {}, [](const auto& p) { return std::abs(p); });
  if (modes.poles.size() == 1) return join("a mode (pole ", pole.real(), ")");
  if (modes.poles.size() == 2 && pole.imag() != 0) return join("a mode (poles ", pole.real(), " ± ", pole.imag(), "i)");
  return join(modes.poles.size(), " modes (poles up to ", std::abs(pole), " in magnitude)");
}

ModeSet unreachable_modes(const Matrix& A, const Matrix& B, Clock::time_point deadline) {
  const Matrix C = B.cols() > 0 ? Matrix(B.transpose()) : Matrix::Zero(1, A.rows());
  return hidden_modes(A.transpose(), C, /*outside_too=*/true, deadline);
}

ModeSet unseen_modes(const Matrix& A, const Matrix& C, Clock::time_point deadline) {
  return hidden_modes(A, C, /*outside_too=*/false, deadline);
}

}  // namespace clqr::core
