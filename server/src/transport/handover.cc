#include "transport/handover.h"

#include <algorithm>
#include <set>
#include <thread>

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

}  // namespace

void hand_over(std::vector<Departure> departures, Claims& claims, Clock::duration longest) {
  if (departures.empty()) return;
  const Clock::time_point end = Clock::now() + longest;
  std::ranges::sort(departures, {}, factoring_time);
  announce(departures, claims);

  const Clock::time_point start = Clock::now();
  auto left = std::ssize(departures);
  const Clock::duration turn = std::clamp((end - start) / left, Clock::duration::zero(), kTurn);
  std::set<const Factored*> plants;
  Clock::time_point ready = start;
  Clock::time_point due = start;
  for (const Departure& departure : departures) {
    if (worth_announcing(departure) && plants.insert(departure.definition->factored.get()).second) {
      ready += kAllowance * factoring_time(departure);
    }
    due = std::min(std::max(due + turn, ready), end - --left * turn);
    std::this_thread::sleep_until(due);
    departure.dismiss();
  }
}

}  // namespace clqr::server
