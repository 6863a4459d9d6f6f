#include <fmt/format.h>
#include <fmt/ranges.h>
#include <matio.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

#include "client/src/files/document.h"
#include "client/src/files/grid.h"
#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

using File = std::unique_ptr<mat_t, decltype([](mat_t* file) { Mat_Close(file); })>;
using Variable = std::unique_ptr<matvar_t, decltype([](matvar_t* variable) { Mat_VarFree(variable); })>;

constexpr std::size_t kMaxVariables = 10'000;

// matio reads past the end of a version 5 file without a word. Such a file is a header of 128 bytes, whose last two
// give the byte order, and then elements, each a type and a length of 4 bytes and that many bytes more.
void check_is_whole(std::string_view bytes) {
  std::size_t end = 128;
  const bool big_endian = bytes.size() >= end && bytes[126] == 'M';
  while (end + 8 <= bytes.size()) end += 8 + as_integer(bytes.substr(end + 4, 4), big_endian);
  if (end > bytes.size()) throw InputError("is cut short");
}

std::vector<std::string> variable_names(mat_t* file) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < kMaxVariables; ++i) {
    const Variable variable(Mat_VarReadNextInfo(file));
    if (!variable) break;
    if (variable->name && *variable->name) names.emplace_back(variable->name);
  }
  return names;
}

std::string choose_variable(mat_t* file, const std::optional<std::string>& wanted, std::string_view key) {
  const std::vector<std::string> names = variable_names(file);
  if (names.empty()) throw InputError("is not a MATLAB file that holds a matrix");
  std::string name = wanted.value_or(std::string(key));
  if (std::ranges::find(names, name) != names.end()) return name;
  if (!wanted && names.size() == 1) return names.front();
  throw InputError(fmt::format("has no variable {}: after a colon, name one of {}", cited(name),
                               printable(fmt::format("{}", fmt::join(names, ", ")))));
}

void check_is_matrix(const matvar_t& variable) {
  const bool numeric = variable.class_type >= MAT_C_SPARSE && variable.class_type <= MAT_C_UINT64;
  if (!numeric) throw InputError("is not a numeric matrix: save the matrix itself, such as A = sys.A");
  if (variable.isComplex) throw InputError("holds complex numbers");
  if (variable.rank != 2 || !variable.dims) throw InputError("has more than two dimensions");
  if (variable.dims[0] > kMaxValues || variable.dims[1] > kMaxValues ||
      variable.dims[0] * variable.dims[1] > kMaxValues) {
    throw InputError(fmt::format("has more than {} values", kMaxValues));
  }
}

std::vector<double> as_doubles(const void* data, matio_types type, std::size_t count) {
  const auto as = [&]<class T>(T) {
    return std::vector<double>(static_cast<const T*>(data), static_cast<const T*>(data) + count);
  };
  if (count == 0) return {};
  if (!data) throw InputError("is damaged");
  switch (type) {
    case MAT_T_DOUBLE:
      return as(double{});
    case MAT_T_SINGLE:
      return as(float{});
    case MAT_T_INT8:
      return as(std::int8_t{});
    case MAT_T_UINT8:
      return as(std::uint8_t{});
    case MAT_T_INT16:
      return as(std::int16_t{});
    case MAT_T_UINT16:
      return as(std::uint16_t{});
    case MAT_T_INT32:
      return as(std::int32_t{});
    case MAT_T_UINT32:
      return as(std::uint32_t{});
    case MAT_T_INT64:
      return as(std::int64_t{});
    case MAT_T_UINT64:
      return as(std::uint64_t{});
    default:
      throw InputError("is damaged");
  }
}

// The entries of a sparse matrix, zeros too, column after column.
std::vector<double> filled(const matvar_t& variable) {
  const std::size_t rows = variable.dims[0];
  const std::size_t columns = variable.dims[1];
  const auto* sparse = static_cast<const mat_sparse_t*>(variable.data);
  if (!sparse || !sparse->jc || sparse->njc != columns + 1) throw InputError("is damaged");
  const std::vector<double> stored = as_doubles(sparse->data, variable.data_type, sparse->ndata);
  std::vector<double> values(rows * columns);
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t k = sparse->jc[j]; k < sparse->jc[j + 1]; ++k) {
      if (k >= stored.size() || k >= sparse->nir || sparse->ir[k] >= rows) throw InputError("is damaged");
      values[j * rows + sparse->ir[k]] = stored[k];
    }
  }
  return values;
}

}  // namespace

Grid read_mat(const std::filesystem::path& path, const std::optional<std::string>& variable, std::string_view key) {
  // matio reports damage only to its log, and may then return a matrix that is partly unread.
  static thread_local bool complained = false;
  // The text is const in some versions of matio.
  Mat_LogInitFunc("clqr", [](int, auto*) { complained = true; });

  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) {
    throw InputError(fmt::format("cannot be read: {}", error ? error.message() : "it is not a file"));
  }
  const File file(Mat_Open(path.c_str(), MAT_ACC_RDONLY));
  if (!file) throw InputError("is not a MATLAB file: in Octave, save with -v7");
  if (Mat_GetVersion(file.get()) == MAT_FT_MAT5) check_is_whole(read_bytes(path));
  const std::string name = choose_variable(file.get(), variable, key);

  const Variable header(Mat_VarReadInfo(file.get(), name.c_str()));
  if (!header) throw InputError("is damaged");
  check_is_matrix(*header);
  complained = false;
  const Variable matrix(Mat_VarRead(file.get(), name.c_str()));
  if (!matrix || complained) throw InputError("is damaged");
  check_is_matrix(*matrix);

  Grid by_columns{matrix->dims[1], matrix->dims[0], {}};
  const std::size_t count = by_columns.rows * by_columns.columns;
  if (matrix->class_type == MAT_C_SPARSE) {
    by_columns.values = filled(*matrix);
  } else if (matrix->nbytes >= count * Mat_SizeOf(matrix->data_type)) {
    by_columns.values = as_doubles(matrix->data, matrix->data_type, count);
  } else {
    throw InputError("is damaged");
  }
  return by_columns.transposed();
}

}  // namespace clqr::inline files
