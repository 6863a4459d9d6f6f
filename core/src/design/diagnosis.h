#pragma once

#include "clqr/core/plant.h"
#include "design/factorization.h"
#include "design/whole_model.h"

namespace clqr::core {

// Factors the regulator of a checked, discrete plant. If that fails, the PlantError gives the reason in the plant's own
// terms.
std::shared_ptr<const Factorization> factor_or_explain(const Plant& plant, const Layout& layout,
                                                       const Regulator& regulator, Clock::time_point deadline);

}  // namespace clqr::core
