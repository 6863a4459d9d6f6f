#pragma once

#include <memory>
#include <string>
#include <vector>

#include "clqr/core/sample.h"
#include "design/regime_store.h"
#include "design/whole_model.h"
#include "safe/safe_input.h"

namespace clqr::core {

constexpr double sign_of(Side side) { return side == Side::kMax ? 1 : -1; }

// A number for the min and one for the max.
struct BySide {
  double min = 0, max = 0;

  double operator[](Side side) const { return side == Side::kMax ? max : min; }
  double& operator[](Side side) { return side == Side::kMax ? max : min; }
};

// One of the user's limits, with at least one finite side.
struct Limit {
  LimitKind kind;
  int index;
  std::string name;
  int entry;  // Of the signal.
  int delay;  // 1 if the entry at step i belongs to the state of step i + 1, and else 0.
  double min, max;
  double softness;  // 1 / weight; zero if hard.
  bool on_inputs;   // Hard, and on inputs or their moves alone: a safe input keeps it.
  bool pinned;      // On an input whose min equals its max, or on its moves. The methods never see it.

  // Scales in the limit's own units; see spans.h.
  double span;
  double near_span;
  double largest_span;
  BySide distance;  // From the operating point. Zero if that lies on the side.

  double bound(Side which) const { return which == Side::kMax ? max : min; }
  bool stopped = false;  // A sample's limits keep its input at one value in the end, so no mode can count on it.

  LimitSide side(Side which) const { return {kind, index, name, which}; }

  // Whether a law can hold it.
  bool holdable() const { return on_inputs && !pinned && kind != LimitKind::kInputRate; }
};

// A quantity that can only rise while the hard limits hold, such as the position of a vehicle that may not reverse.
//
// A sum of the members' slacks is the same in every steady state. If it is zero there, then at every step it is the
// quantity's rise. A plan that ends at the target must then never take the quantity past its value at the target.
struct OneWay {
  struct Member {
    int limit;
    Side side;
  };

  std::vector<Member> members;
  Eigen::RowVectorXd row;  // On the model's states.
  double size;             // Of the row, in balanced units.
  int entry;               // Of the signal: the quantity at the next step.

  // How fast it must rise under a load on the state, at the least. No steady state exists if that is positive.
  double drift(const Vector& load) const { return drift_per_load.dot(load) - room; }
  Eigen::RowVectorXd drift_per_load;
  double room;
};

// The steady states, as deviations (x − x̄, u − ū) = offset·w + basis·t under a load w on the state at each step.
struct SteadyStates {
  Vector units;   // Of the states and then the inputs, in which the problem is balanced.
  Matrix offset;  // (n + m) × n
  Matrix basis;   // (n + m) × m

  // The quantities that choose the target: the limits, the outputs, the states and the inputs, as rows on (x, u).
  Matrix quantities;
  Vector size;     // Of each row, in balanced units.
  Vector span;     // The scale, free of units, in which each is weighed.
  Matrix normals;  // Column r is (quantities·basis) of row r, divided by its size.
};

// The limits that make an input safe, and the smallest box that holds the inputs which keep them, rate limits aside.
struct InputSet {
  safe::InputLimits limits;
  Vector hull_lo, hull_hi;
};

// How the outputs of each rank are weighed against each other in the target.
struct OutputBalance {
  Vector weights;       // For each output. Zero: it gives way to those that have one, and to the combinations.
  Matrix combinations;  // Rows on the outputs, each with a weight of 1, which stand for weights that are not diagonal.
  std::vector<int> ranks;  // Of the combinations.
};

// A plant, checked and prepared.
struct Problem {
  Plant plant;  // With the whole discrete model, and nothing absent.
  Layout layout;
  int n, m, p;           // That model's states, inputs and outputs.
  Vector output_offset;  // ȳ − C x̄
  bool outputs_are_states;
  bool remembers_input;
  std::vector<Limit> limits;
  std::vector<OneWay> one_way;
  std::shared_ptr<const Factorization> factorization;  // For the plant's own setpoint, as is the balance.
  std::shared_ptr<RegimeStore> regimes;
  SteadyStates steady;
  OutputBalance balance;
  InputSet inputs;
  Vector authority;                   // Of each input: the size of its moves, by its limits.
  std::vector<LastingModes> lasting;  // With the inputs in those units.

  Clock::duration preparing_time{};

  // The memory that a copy takes, and that which copies share, less the regimes that samples have added.
  std::size_t bytes() const;
  std::size_t shared_bytes() const { return factorization->bytes() + regimes->recipe_bytes(); }

  // A limit's value at the operating point.
  double at_operating_point(Index r) const {
    const double offset = limits[r].kind == LimitKind::kOutput ? output_offset(limits[r].index) : 0;
    return steady.quantities.row(r).dot(operating_point()) + offset;
  }

  // As (x, u).
  Vector operating_point() const {
    return (Vector(n + m) << plant.operating_point.state, plant.operating_point.input).finished();
  }
};

// These two throw PlantError and DeadlineError.
Problem prepare(const Plant& plant, Clock::time_point deadline);

// For a plant that is checked and whole already. Its set of inputs is left as a box. The limits of the `stopped` inputs
// are going to be put on the target.
Problem prepare_whole(Plant plant, Layout layout, const std::vector<Index>& stopped, Clock::time_point deadline);

}  // namespace clqr::core
