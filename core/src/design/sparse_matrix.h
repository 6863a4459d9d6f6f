#pragma once

#include "kernels/storage.h"

namespace clqr::core {

// A matrix that is mostly zeros, as those of a model with dead time are.
class SparseMatrix {
 public:
  SparseMatrix() = default;
  explicit SparseMatrix(const Matrix& matrix) {
    for (int column = 0; column < matrix.cols(); ++column) {
      for (int row = 0; row < matrix.rows(); ++row) {
        if (matrix(row, column) != 0) entries_.push_back({row, column, matrix(row, column)});
      }
    }
  }

  // y += M x
  void multiply_add(const double* x, double* y) const {
    for (const auto& [row, column, value] : entries_) y[row] += value * x[column];
  }

  // result = X M', which has its size already.
  void multiply_rows(const Matrix& X, Matrix& result) const {
    result.setZero();
    for (const auto& [row, column, value] : entries_) result.col(row) += value * X.col(column);
  }

  Index size() const { return std::ssize(entries_); }
  std::size_t bytes() const { return bytes_of(entries_); }

 private:
  struct Entry {
    int row, column;
    double value;
  };
  std::vector<Entry> entries_;
};

}  // namespace clqr::core
