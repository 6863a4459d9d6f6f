#pragma once

#include "clqr/core/plant.h"

// The products that factoring spends its time in. Eigen is compiled for every processor, and the kernels for this one.
namespace clqr::core {

// A B, A'B and A B'.
Matrix product(const Matrix& A, const Matrix& B);
Matrix transposed_product(const Matrix& A, const Matrix& B);
Matrix product_transposed(const Matrix& A, const Matrix& B);

// A'QA, for a symmetric Q.
Matrix congruence(const Matrix& A, const Matrix& Q);

// C −= A B
void subtract_product(Eigen::Ref<Matrix> C, const Eigen::Ref<const Matrix>& A, const Eigen::Ref<const Matrix>& B);

}  // namespace clqr::core
