#pragma once

#include <string_view>

#include "client/src/files/grid.h"
#include "client/src/files/plant_view.h"

namespace clqr::inline files {

// "level [cm]" and "level (cm)" are both "level".
std::string_view without_unit(std::string_view label);

// The places of this name among the labels: those spelt exactly so, or else those that differ in letter case,
// spaces, underscores or a unit.
std::vector<std::size_t> places_of(std::string_view name, const std::vector<std::string>& labels);

// Whether any label is one of the user's names.
bool bears_a_name(const Grid& grid, const Size& size);

// Puts rows and columns that are labelled with the plant's names in the plant's order. Labels that are not those names
// are ignored. Throws InputError if they leave the order in doubt.
void arrange_by_labels(Grid& grid, const Size& rows, const Size& columns);

}  // namespace clqr::inline files
