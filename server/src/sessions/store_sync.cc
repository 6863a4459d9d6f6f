#include "sessions/store_sync.h"

#include <utility>

namespace clqr::server {
namespace {

using namespace std::chrono_literals;

constexpr auto kRoundInterval = 2s;
constexpr std::size_t kBatch = 500;

// Sessions move between replicas, and each replica would come to hold them all.
constexpr auto kUnloadAfter = 10min;

}  // namespace

StoreSync::StoreSync(Resources& resources, Registry& registry, Store& store)
    : resources_(resources), registry_(registry), store_(store) {
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  if (store_.claims() == nullptr) return;
  const auto changed = [this](const std::string& name) {
    if (const std::shared_ptr<Session> session = registry_.find(name)) reconcile(session);
  };
  store_.claims()->listen({changed, [this] { reconcile_all(); }, [this](const std::string& name) { prepare(name); }});
}

void StoreSync::hurry(std::shared_ptr<Session> session) {
  if (store_.claims() != nullptr) save_soon(std::move(session));
}

void StoreSync::save_soon(std::shared_ptr<Session> session) {
  const std::lock_guard lock(mutex_);
  hurried_.push_back(std::move(session));
  hurried_changed_.notify_one();
}

void StoreSync::stop() {
  if (!thread_.joinable()) return;
  leave();
  thread_ = {};
  const Sessions sessions = registry_.loaded();
  for (const auto& session : sessions) session->close(shutting_down());
  try {
    save_all(sessions);
  } catch (const Refusal& failure) {
    log::error("what the sessions have learnt lately is lost", {{"reason", failure.what()}});
  }
  if (store_.claims() != nullptr) store_.claims()->stop_listening();
}

void StoreSync::run(const std::stop_token& stop) {
  Clock::time_point next_round = Clock::now() + kRoundInterval;
  while (true) {
    {
      std::unique_lock lock(mutex_);
      hurried_changed_.wait_until(lock, stop, next_round, [&] { return !hurried_.empty(); });
    }
    if (stop.stop_requested()) return;
    try {
      save_hurried();
      if (Clock::now() < next_round) continue;
      make_round();
    } catch (const Refusal&) {
      // The store has counted and logged its failure, and the sessions still owe their checkpoints.
      if (Clock::now() < next_round) continue;
    }
    next_round = Clock::now() + kRoundInterval;
  }
}

void StoreSync::make_round() {
  registry_.recount();
  const Sessions sessions = registry_.loaded();
  save_all(sessions);
  if (!store_.up()) store_.save({});
  if (store_.claims() == nullptr) return;

  for (const auto& session : sessions) {
    if (session->close_if_idle_for(kUnloadAfter)) registry_.unload(session);
  }
  if (in_doubt_.exchange(false)) reconcile_all();
}

void StoreSync::save_hurried() {
  std::unique_lock lock(mutex_);
  const Sessions sessions = std::exchange(hurried_, {});
  lock.unlock();
  for (std::size_t first = 0; first < sessions.size(); first += kBatch) {
    save(std::span(sessions).subspan(first, std::min(kBatch, sessions.size() - first)));
  }
  for (const auto& session : sessions) {
    // It was let go in the middle of a sample. The callback must not own the session that stores it.
    if (!session->owes_last_checkpoint()) continue;
    session->when_idle([this, weak = std::weak_ptr(session)] { hurry(weak.lock()); });
  }
}

void StoreSync::save_all(const Sessions& sessions) {
  for (std::size_t first = 0; first < sessions.size(); first += kBatch) {
    save(std::span(sessions).subspan(first, std::min(kBatch, sessions.size() - first)));
    save_hurried();
  }
}

void StoreSync::save(std::span<const std::shared_ptr<Session>> sessions) {
  std::vector<Session*> owners;
  std::vector<Checkpoint> checkpoints;
  for (const auto& session : sessions) {
    if (std::optional<Checkpoint> checkpoint = session->checkpoint()) {
      owners.push_back(session.get());
      checkpoints.push_back(std::move(*checkpoint));
    }
  }
  const auto settle = [&](bool saved) {
    for (std::size_t i = 0; i < owners.size(); ++i) owners[i]->settle(checkpoints[i], saved);
  };
  try {
    if (!checkpoints.empty()) store_.save(checkpoints);
  } catch (const Refusal&) {
    settle(false);
    throw;
  }
  settle(true);
}

void StoreSync::reconcile(const std::shared_ptr<Session>& session) {
  const std::optional<Claims::Head> head = store_.claims()->head(session->name());
  const Version version = session->definition()->version;
  if (!head || head->version.id != version.id) {
    session->close(deleted(session->name()));
    registry_.unload(session);
    return;
  }

  // This replica's own claim is the claimant's business for as long as that is under way.
  std::unique_lock claiming(session->claim_mutex(), std::defer_lock);
  if ((!head->ours || claiming.try_lock()) && session->reconcile(*head)) hurry(session);

  if (head->version == version) return;
  resources_.openers.submit([this, name = session->name()] {
    try {
      registry_.refresh(name);
    } catch (const std::exception& failure) {
      log::error("an update has not reached this replica", {{"session", name}, {"reason", failure.what()}});
      doubt();
    }
  });
}

// Every replica does this, and only one gets the loop. So it leaves half of its memory for the loops that do come.
void StoreSync::prepare(const std::string& name) {
  const std::lock_guard lock(mutex_);
  if (!announced_.insert(name).second) return;
  resources_.preparers.submit([this, name] {
    try {
      if (!leaving_ && resources_.memory.total() <= resources_.capacity.memory / 2) registry_.load(name);
    } catch (const std::exception& failure) {
      log::warning("a session was not factored ahead of its loop", {{"session", name}, {"reason", failure.what()}});
    }
    const std::lock_guard done(mutex_);
    announced_.erase(name);
  });
}

void StoreSync::reconcile_all() {
  try {
    for (const auto& session : registry_.loaded()) reconcile(session);
  } catch (const Refusal&) {
    doubt();
    throw;
  }
}

}  // namespace clqr::server
