#include "client/cli/output/responses.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <numbers>

namespace clqr::cli {
namespace {

using Eigen::MatrixXd;

// Rounding scatters the pole of a chain of integrators by less than this.
constexpr double kIntegrator = 1e-5;

// The transfer matrix is read this far beyond z = 1, and twice as far, where a pole lies on it.
constexpr double kNear = 1e-7;

// An entry with less than this share of its terms left has cancelled.
constexpr double kCancelled = 1e-9;

MatrixXd matrix_of(const v1::Matrix& matrix, Eigen::Index rows) {
  return Eigen::Map<const MatrixXd>(matrix.values().data(), matrix.columns(), rows).transpose();
}

// With the disturbances as further inputs.
struct System {
  explicit System(const v1::Design& design)
      : A(matrix_of(design.model().a(), design.model().a().rows())),
        C(matrix_of(design.model().c(), design.model().c().rows())) {
    const v1::Model& model = design.model();
    B.resize(A.rows(), model.b().columns() + model.bd().columns());
    B << matrix_of(model.b(), A.rows()), matrix_of(model.bd(), A.rows());
    D.setZero(C.rows(), B.cols());
    D.rightCols(model.dd().columns()) = matrix_of(model.dd(), C.rows());
    const Eigen::Index dynamic = A.rows() - design.past_states();
    if (dynamic > 0) poles = Eigen::EigenSolver<MatrixXd>(A.topLeftCorner(dynamic, dynamic), false).eigenvalues();
  }

  MatrixXd at(double z) const {
    const MatrixXd states = (z * MatrixXd::Identity(A.rows(), A.rows()) - A).partialPivLu().solve(B);
    const MatrixXd values = C * states + D;
    const MatrixXd terms = C.cwiseAbs().lazyProduct(states.cwiseAbs());
    return (values.array().abs() > kCancelled * terms.array()).select(values, 0);
  }

  MatrixXd A, C, B, D;
  Eigen::VectorXcd poles;
};

// Five time constants of a decay, three of a growth, or five periods of a lasting swing.
int samples_to_show(const Eigen::VectorXcd& poles) {
  constexpr double kFewest = 20;
  constexpr double kMost = 20'000;
  double wanted = kFewest;
  double most = kMost;
  for (const std::complex<double>& pole : poles) {
    const std::complex<double> rate = std::log(pole);
    if (std::abs(pole) == 0 || std::abs(rate) < kIntegrator) continue;
    if (rate.real() > kIntegrator) most = std::min(most, 3 / rate.real());
    wanted = std::max(wanted, std::min(5 / std::abs(rate.real()), 5 * 2 * std::numbers::pi / std::abs(rate.imag())));
  }
  return static_cast<int>(std::max(std::min(wanted, most), kFewest));
}

}  // namespace

// Halving the distance from 1 doubles an entry for each integration in it. The two readings then give the limit.
std::vector<std::vector<Gain>> steady_gains(const v1::Design& design) {
  const System system(design);
  const bool integrates = ((system.poles.array() - 1.0).abs() < kIntegrator).any();
  const MatrixXd near = system.at(integrates ? 1 + kNear : 1);
  const MatrixXd far = integrates ? system.at(1 + 2 * kNear) : near;
  std::vector<std::vector<Gain>> gains(near.rows(), std::vector<Gain>(near.cols()));
  for (Eigen::Index i = 0; i < near.rows(); ++i) {
    for (Eigen::Index j = 0; j < near.cols(); ++j) {
      const double doublings = std::round(std::log2(std::abs(near(i, j) / far(i, j))));
      if (doublings == 0) gains[i][j] = {0, 2 * near(i, j) - far(i, j)};
      if (doublings == 1) gains[i][j] = {1, 2 * kNear * (near(i, j) - far(i, j))};
      if (doublings > 1 && std::isfinite(doublings)) gains[i][j] = {2, NAN};
    }
  }
  return gains;
}

std::vector<std::vector<std::vector<double>>> step_responses(const v1::Design& design) {
  constexpr double kMostWork = 1e10;  // In multiplications.
  const System system(design);
  const double work = static_cast<double>(system.A.size() * system.B.cols());
  const double dead_time = design.past_states();
  const int samples = static_cast<int>(std::min(samples_to_show(system.poles) + dead_time, 1 + kMostWork / work));
  std::vector responses(system.C.rows(), std::vector<std::vector<double>>(system.B.cols()));
  MatrixXd states = MatrixXd::Zero(system.B.rows(), system.B.cols());
  for (int step = 0; step <= samples; ++step) {
    const MatrixXd outputs = system.C * states + system.D;
    for (Eigen::Index i = 0; i < outputs.rows(); ++i) {
      for (Eigen::Index j = 0; j < outputs.cols(); ++j) responses[i][j].push_back(outputs(i, j));
    }
    states = system.A * states + system.B;
  }
  return responses;
}

}  // namespace clqr::cli
