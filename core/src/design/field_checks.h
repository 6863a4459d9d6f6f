#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "clqr/core/plant.h"

// Checks of one field of a plant. Each throws PlantError, and those named complete write out a field that is absent.
namespace clqr::core {

// The size that a field must have, and the reason, as in "model.A has 4 states".
struct Size {
  Index count;
  std::string reason;
  std::span<const std::string> names;  // Of the entries, once they are checked.
};

std::string counted(Index count, std::string_view noun);

void require_size(std::string_view field, Index actual, std::string_view noun, const Size& size);
void require_finite(std::string_view field, const Matrix& matrix);

void complete(std::string_view field, Matrix& matrix, const Size& rows, const Size& columns);
void complete(std::string_view field, Vector& vector, const Size& size, double absent);
void complete_names(std::string_view field, std::vector<std::string>& names, const Size& size, std::string_view stem);

// For amounts that are finite and not negative. One number stands for all, and an absent field stays absent.
void spread_amounts(std::string_view field, Vector& vector, const Size& size);

}  // namespace clqr::core
