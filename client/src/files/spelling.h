#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace clqr::inline files {

// The known word that is most likely meant: one a slip or two away, or one that the typed word begins or extends.
std::optional<std::string_view> nearest_word(std::string_view typed, std::span<const std::string_view> known);

}  // namespace clqr::inline files
