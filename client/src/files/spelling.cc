#include "client/src/files/spelling.h"

#include <algorithm>
#include <string>
#include <vector>

#include "client/src/files/text.h"

namespace clqr::inline files {
namespace {

// The number of letters to insert, delete, replace or swap with a neighbour.
std::size_t slips(const std::string& a, const std::string& b) {
  std::vector d(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        d[i][j] = i + j;
        continue;
      }
      d[i][j] = std::min({d[i - 1][j] + 1, d[i][j - 1] + 1, d[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        d[i][j] = std::min(d[i][j], d[i - 2][j - 2] + 1);
    }
  }
  return d[a.size()][b.size()];
}

}  // namespace

std::optional<std::string_view> nearest_word(std::string_view typed, std::span<const std::string_view> known) {
  const std::string word = lower(typed.substr(0, 64));
  std::optional<std::string_view> nearest;
  std::size_t fewest = 0;
  for (const std::string_view spelling : known) {
    const std::string candidate = lower(spelling);
    const std::size_t shorter = std::min(word.size(), candidate.size());
    if (shorter < 3) continue;  // A is no misspelling of D.
    const std::size_t count = slips(word, candidate);
    const bool near = count <= (shorter < 5 ? 1 : 2) || word.starts_with(candidate) || candidate.starts_with(word);
    if (near && (!nearest || count < fewest)) {
      nearest = spelling;
      fewest = count;
    }
  }
  return nearest;
}

}  // namespace clqr::inline files
