#pragma once

#include <functional>

namespace clqr::core {

// Queues factoring for the one thread that the process keeps for it, which starts with the first job. False if the
// queue is full.
bool run_in_background(std::function<void()> job);

// True on that thread once the process is ending, so that a long job can stop early.
bool background_is_stopping();

}  // namespace clqr::core
