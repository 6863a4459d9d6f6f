#pragma once

#include <chrono>
#include <complex>
#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "clqr/core/plant.h"
#include "clqr/core/sample.h"

namespace clqr::core {

struct Problem;
struct FilterDesign;
class VariantStore;

using Clock = std::chrono::steady_clock;

// Factoring a plant passed its deadline.
class DeadlineError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Flags such as -march=native change how Eigen aligns and frees a matrix. As a parameter, this makes a program that
// differs from the library in that way fail to link, where it would otherwise crash.
template <int alignment, bool plain_malloc>
struct CompileWithTheSameFlagsAsClqr {};
using EigenLayout = CompileWithTheSameFlagsAsClqr<EIGEN_MAX_ALIGN_BYTES, EIGEN_MALLOC_ALREADY_ALIGNED>;

// How the whole state is followed, where samples do not carry all of it. With z = (x − x̄, input drift, output drift),
// v = (u − ū, d − d̄), and e the measured outputs less those of z:
//
//   - the first sample starts from z = rest · v, and adds alignment · e;
//   - every other steps z on by the model, and adds gain · e;
//   - a measured state then takes the place of the user's own.
struct Filter {
  Matrix gain, rest, alignment;
  std::vector<std::complex<double>> poles;  // Of the errors that the gain corrects, largest first.
  Vector largest_error;                     // Of each output at its operating point. A larger e is wild.
};

// The number of states of the whole model, at most. It is quick, whatever the dead times. Throws PlantError if the
// model is faulty, and names the entry if one delay alone takes more than `most` states.
Index count_states(const Model& model, Index most);

// A checked and factored plant: all that stays fixed from one sample to the next. It never changes, so any number of
// controllers and threads may share it. Designs that differ only in names, setpoints or the values of their limits
// share one factorisation for as long as one of them lives.
class Design {
 public:
  // Throws PlantError if a field is faulty, if no input can stabilise the plant, or if the cost leaves a mode on the
  // unit circle unweighted. Throws DeadlineError at the first step of the factoring that ends after the deadline.
  static std::shared_ptr<const Design> create(const Plant& plant, Clock::time_point deadline = Clock::time_point::max(),
                                              EigenLayout = {});

  explicit Design(std::unique_ptr<const Problem> problem);
  ~Design();

  // The whole model in discrete time and in seconds, with C written out. The user's own states come first, and those
  // that hold past inputs and disturbances last. Replies, P and K are in its states.
  const Model& model() const;
  const std::vector<std::string>& state_names() const;
  const std::vector<std::string>& output_names() const;
  const OperatingPoint& operating_point() const;
  Index past_states() const;

  // Null if samples carry the whole state.
  const Filter* filter() const;

  // While no limit binds, the optimal input is u = us + K e and the cost to go is ½ e'Pe. Here e = x − xs, followed by
  // the previous input minus us if the design remembers the input, as it does with rate limits or a move weight.
  const Matrix& P() const;
  const Matrix& K() const;
  bool remembers_input() const;

  // The eigenvalues of the closed loop, largest first.
  const std::vector<std::complex<double>>& poles() const;

  // The target for the plant's own setpoint with no disturbance, from a state that can reach it.
  const Target& target() const { return target_; }

  // What may surprise the plant's user, a sentence or two each. Each starts with a field, as a PlantError does.
  const std::vector<std::string>& warnings() const { return warnings_; }

  // The memory held, counting a shared factorisation in full. It includes law_bytes.
  std::size_t bytes() const;

  // The memory of the laws that samples have needed for other held inputs, inputs in manual or free outputs. It is
  // bounded, and quick to read.
  std::size_t law_bytes() const;

  // The core's own view of the design.
  const Problem& problem() const { return *problem_; }
  const FilterDesign* filter_design() const { return filter_.get(); }
  VariantStore& variants() const { return *variants_; }

 private:
  std::shared_ptr<const Problem> problem_;
  std::shared_ptr<const FilterDesign> filter_;
  std::shared_ptr<VariantStore> variants_;
  Target target_;
  std::vector<std::string> warnings_;
};

}  // namespace clqr::core
