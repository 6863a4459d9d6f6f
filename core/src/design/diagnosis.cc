#include "design/diagnosis.h"

#include <algorithm>
#include <cmath>

#include "design/names.h"
#include "design/refuse.h"

namespace clqr::core {
namespace {

// The user's states and inputs in some modes of the regulator, whose state may end with the previous input.
struct Parts {
  Parts(const Plant& plant, const ModeSet& modes) {
    const Index n = plant.model.A.rows();
    std::set<Index> own, previous;
    for (const Index i : modes.states) (i < n ? own : previous).insert(i < n ? i : i - n);
    states = listed(plant.names.state, own);
    inputs = listed(plant.names.input, previous);
    all = states;
    if (!inputs.empty())
      append(all, states.empty() ? "" : ", with ", previous.size() == 1 ? "the input " : "the inputs ", inputs);
  }

  std::string states, inputs, all;
};

[[noreturn]] void refuse_unreachable(const Plant& plant, const ModeSet& modes) {
  constexpr std::string_view kStart = "model.B cannot stabilise the plant: no input moves ";
  constexpr std::string_view kSo = ", so (A, B) is not stabilisable. ";
  const std::string states = Parts(plant, modes).all;
  const auto constant = [](const auto& pole) { return std::abs(pole - 1.0) <= kLeastDecay; };
  if (!std::ranges::all_of(modes.poles, constant)) {
    refuse(kStart, described(modes), " of ", states, ", on or outside the unit circle", kSo,
           "Add an input that acts there. A signal from outside the plant belongs in model.Bd, not among the states");
  }
  if (modes.states.size() == modes.poles.size()) {
    refuse(kStart, states, modes.states.size() == 1 ? ", which stays" : ", which stay", " constant", kSo,
           "A constant is a disturbance: take it out of the states, and move its column of model.A to model.Bd");
  }
  refuse(
      kStart, "a combination of ", states, ", which stays constant", kSo,
      "Add an input that acts on one of them alone, or write one in terms of the others and that constant, and give ",
      "the constant a column of model.Bd");
}

[[noreturn]] void refuse_unweighted(const Plant& plant, const ModeSet& modes) {
  const Parts parts(plant, modes);
  std::string advice;
  if (!parts.states.empty()) append(advice, parts.states, " a weight in cost.Q");
  if (!parts.inputs.empty()) append(advice, advice.empty() ? "" : ", and ", parts.inputs, " a weight in cost.R");
  refuse("cost: no weight falls on ", described(modes), " of ", parts.all,
         ", on the unit circle, so nothing would bring it to rest. Give ", advice,
         parts.inputs.empty() ? "" : "; cost.move weighs only an input's changes",
         plant.cost.cross.isZero(0) ? "" : "; what cost.cross cancels does not count");
}

[[noreturn]] void refuse_too_slow(const Plant& plant, const ModeSet& modes) {
  const Parts parts(plant, modes);
  refuse("cost: under the optimal law, a mode of ", parts.all, " would take over ", 1 / kLeastDecay,
         " samples to settle, which rounding cannot tell from never. Its weight, or the inputs' effect on it, is too ",
         "small beside their cost: raise its weight in ", parts.states.empty() ? "cost.R" : "cost.Q",
         ". If it is meant to be constant, it belongs in model.Bd");
}

[[noreturn]] void refuse_too_sensitive(const Plant& plant, const ModeSet& modes) {
  if (modes.empty()) {
    refuse("model: the plant is stable, but its Riccati equation is too ill-conditioned for double precision. Choose ",
           "states that do not nearly cancel, such as the modes, and weights that are nearer in size");
  }
  refuse("model.B can stabilise the plant only with a gain so large that rounding would upset the closed loop. The ",
         "inputs must hold ", described(modes), " of ", Parts(plant, modes).all,
         ", and they are too many, too alike or too fast for that. Add inputs that act on those states separately, ",
         "or sample a fast mode more often");
}

// The user of a transfer model knows its entries and its outputs, and none of its states.
[[noreturn]] void refuse_transfer_model(const Plant& plant, const RiccatiError& error) {
  const Parts parts(plant, error.modes);
  const std::string modes = error.modes.empty() ? "its modes" : join(described(error.modes), " of ", parts.all);
  switch (error.reason) {
    case RiccatiError::Reason::kUnreachable:
      refuse("model.transfer cannot be stabilised: no input moves ", modes, ". Each output that integrates or is ",
             "unstable needs an input of its own that acts on that pole, as a disturbance does");
    case RiccatiError::Reason::kUnweighted:
      if (!parts.inputs.empty()) {
        refuse("cost.R is needed for ", parts.inputs, ": they can drift without moving an output that has a weight, ",
               "and cost.move weighs only their changes. A small weight will do");
      }
      [[fallthrough]];
    case RiccatiError::Reason::kTooSlow:
      refuse("cost: too little weight falls on ", modes, " to bring it to rest. Raise that output's in cost.output",
             parts.inputs.empty() ? "" : ", or that input's in cost.R");
    case RiccatiError::Reason::kTooSensitive:
      break;
  }
  refuse("model.transfer can be stabilised only with a gain so large that rounding would upset the closed loop. The ",
         "inputs must hold ", modes,
         ". If entries share an unstable pole, give it the same digits in each, or give the ", "model as A, B and C");
}

// Refuses a plant that needs an input whose limits hold it at one value.
void require_free_inputs(const Plant& plant, Clock::time_point deadline) {
  const Model& model = plant.model;
  std::vector<Index> free, held;
  for (Index j = 0; j < model.B.cols(); ++j) {
    (plant.limits.input.min(j) == plant.limits.input.max(j) ? held : free).push_back(j);
  }
  if (held.empty()) return;
  const auto missed_by = [&](const std::vector<Index>& inputs) {
    return unreachable_modes(model.A, model.B(Eigen::indexing::all, inputs), deadline);
  };
  const ModeSet missed = missed_by(free);
  if (missed.empty()) return;
  if (const ModeSet anyway = unreachable_modes(model.A, model.B, deadline); !anyway.empty()) {
    refuse_unreachable(plant, anyway);
  }

  // Free them all, and hold each again that the plant can do without.
  std::set<Index> needed;
  free.insert(free.end(), held.begin(), held.end());
  for (const Index j : held) {
    std::erase(free, j);
    if (missed_by(free).empty()) continue;
    free.push_back(j);
    needed.insert(j);
  }
  const std::string inputs = listed(plant.names.input, needed);
  refuse("limits.input holds ", inputs, " at one value, as min equals max, and no other input moves ",
         described(missed), " of ", Parts(plant, missed).all, ", so the plant is not stabilisable. Give ", inputs,
         " room to move");
}

}  // namespace

std::shared_ptr<const Factorization> factor_or_explain(const Plant& plant, const Layout& layout,
                                                       const Regulator& regulator, Clock::time_point deadline) {
  require_free_inputs(plant, deadline);
  try {
    return Factorization::share(regulator, deadline);
  } catch (const RiccatiError& error) {
    if (layout.is_transfer()) refuse_transfer_model(plant, error);
    switch (error.reason) {
      case RiccatiError::Reason::kUnreachable:
        refuse_unreachable(plant, error.modes);
      case RiccatiError::Reason::kUnweighted:
        refuse_unweighted(plant, error.modes);
      case RiccatiError::Reason::kTooSlow:
        refuse_too_slow(plant, error.modes);
      case RiccatiError::Reason::kTooSensitive:
        refuse_too_sensitive(plant, error.modes);
    }
    throw;
  }
}

}  // namespace clqr::core
