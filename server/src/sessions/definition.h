#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "base/resources.h"
#include "sessions/law_charge.h"
#include "store/store.h"

namespace clqr::core {
class Design;
}

namespace clqr::v1 {
class Plant;
class Session;
}  // namespace clqr::v1

namespace clqr::server {

// A plant without its name and description, factored. All the sessions that have this plant share it.
struct Factored {
  std::string plant;  // The encoded message.
  std::shared_ptr<const core::Design> design;
  std::optional<double> sample_time;  // Seconds.
  std::uint32_t filter_id;
  double time_limit;
  Clock::duration factoring_time;
  Charge charge;  // For all but the design's laws.
  mutable LawCharge laws;
};

// One revision of a session. It never changes.
struct Definition {
  void describe(v1::Session& message) const;

  // The first outputs' names, or their numbers where a name is too long for a metric's label.
  std::vector<std::string> output_labels(std::size_t count) const;

  bool stored() const { return version.id != 0; }

  std::string name;
  std::string description;
  Version version;
  std::shared_ptr<const Factored> factored;
  Charge charge;
};

// Refuses text that cannot be a session's name.
void check_name(const std::string& name, const std::string& field);

// Turns plants into definitions, within the server's limits. It outlives them. Any thread may use it.
class Factory {
 public:
  explicit Factory(Resources& resources) : resources_(resources) {}

  // Gives up at the deadline, or at the server's own limit on the time to factor a plant.
  std::shared_ptr<const Definition> define(v1::Plant plant, Version version,
                                           Clock::time_point deadline = Clock::time_point::max());

 private:
  std::shared_ptr<const Factored> factor(const v1::Plant& plant, Clock::time_point deadline);
  std::shared_ptr<const Factored> find(const std::string& plant);
  void forget(const Factored& factored);

  Resources& resources_;
  std::mutex mutex_;
  std::map<std::string_view, std::weak_ptr<const Factored>> alive_;  // Each key points into its own value.
};

}  // namespace clqr::server
