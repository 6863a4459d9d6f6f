#include "transport/handover.h"

#include <algorithm>
#include <set>

#include "base/log.h"

namespace clqr::server {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kTurn = 10ms;

// A plant that factors sooner than this is left to the one replica that gets its loop.
constexpr Clock::duration kQuickFactoring = 5ms;

// The other replicas have loops of their own to serve, so they get this multiple of the time that factoring took here.
constexpr int kAllowance = 3;

Clock::duration factoring_time(const Departure& departure) { return departure.definition->factored->factoring_time; }

bool worth_announcing(const Departure& departure) {
  return departure.definition->stored() && factoring_time(departure) > kQuickFactoring;
}

void announce(const std::vector<Departure>& departures, Claims& claims) {
  try {
    for (const Departure& departure : departures) {
      if (worth_announcing(departure)) claims.announce(departure.definition->name);
    }
  } catch (const Refusal&) {  // NOLINT(bugprone-empty-catch): the store has logged it, and the loops must still go.
  }
}

// False if the pause is cut short. A stream that ends meanwhile is not waited for.
bool await_turn(const Departure& departure, Clock::time_point due, const Pause& pause) {
  for (Clock::time_point now = Clock::now(); now < due && !departure.stream.expired(); now = Clock::now()) {
    if (!pause(std::min(due - now, kTurn))) return false;
  }
  return true;
}

}  // namespace

void hand_over(std::vector<Departure> departures, Claims& claims, Clock::duration longest, const Pause& pause) {
  if (departures.empty()) return;
  const Clock::time_point end = Clock::now() + longest;
  log::info("handing loops over", {{"loops", std::to_string(departures.size())}});
  std::ranges::sort(departures, {}, factoring_time);
  announce(departures, claims);

  const Clock::time_point start = Clock::now();
  auto left = std::ssize(departures);
  const Clock::duration turn = std::clamp((end - start) / left, Clock::duration::zero(), kTurn);
  std::set<const Factored*> plants;
  Clock::time_point ready = start;
  Clock::time_point last = start;
  bool patient = true;
  for (const Departure& departure : departures) {
    if (worth_announcing(departure) && plants.insert(departure.definition->factored.get()).second) {
      ready += kAllowance * factoring_time(departure);
    }
    const Clock::time_point due = std::min(std::max(last + turn, ready), end - --left * turn);
    if (patient && !await_turn(departure, due, pause)) {
      log::info("the rest of the loops go at once");
      patient = false;
    }
    last = Clock::now();
    departure.dismiss();
  }
}

}  // namespace clqr::server
