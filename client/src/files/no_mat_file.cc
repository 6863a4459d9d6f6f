#include "client/src/files/grid.h"
#include "client/src/files/text.h"

namespace clqr::inline files {

Grid read_mat(const std::filesystem::path& /*path*/, const std::optional<std::string>& /*variable*/,
              std::string_view /*key*/) {
  throw InputError("is a MATLAB file, but clqr was built without CLQR_WITH_MAT: save the matrix as CSV");
}

}  // namespace clqr::inline files
