#include "sessions/registry.h"

#include <google/protobuf/util/field_mask_util.h>

#include <random>

#include "clqr/v1/control.pb.h"
#include "messages/wire.h"
#include "sessions/stored.h"

namespace clqr::server {
namespace {

using google::protobuf::util::FieldMaskUtil;

constexpr std::size_t kDefaultPage = 100;
constexpr std::size_t kLargestPage = 1000;

// How often a change is tried again after another replica has got in between.
constexpr int kAttempts = 8;

Refusal not_found(const std::string& name) { return {grpc::NOT_FOUND, "there is no session " + in_quotes(name)}; }

Refusal unreadable(const std::string& name, const std::string& reason) {
  log::error("a stored session cannot be read", {{"session", name}, {"reason", reason}});
  return {grpc::DATA_LOSS,
          "session " + in_quotes(name) + " cannot be read (" + reason + "); replace its whole plant, or delete it"};
}

std::uint64_t random_id() {
  std::random_device random;
  return std::uniform_int_distribution<std::uint64_t>(1, std::numeric_limits<std::int64_t>::max())(random);
}

Record to_record(const v1::Plant& plant, Version version) {
  v1::SessionSummary summary;
  summary.set_description(plant.description());
  summary.set_revision(version.revision);
  summary.set_states(plant.model().b().rows());
  const auto& transfer = plant.model().transfer();
  summary.set_inputs(transfer.empty() ? plant.model().b().columns() : transfer[0].entries_size());
  return {plant.name(), version, seal(summary), seal(plant)};
}

v1::Plant plant_of(const Record& record) {
  v1::Plant plant;
  if (!unseal(record.plant, plant) || plant.name() != record.name) throw unreadable(record.name, "it is damaged");
  return plant;
}

bool has_plant(const Record& record, const v1::Plant& plant) {
  v1::Plant stored;
  return unseal(record.plant, stored) && same_contents(stored, plant);
}

v1::Plant updated_plant(const Record& record, const v1::UpdateSessionRequest& request) {
  if (request.update_mask().paths().empty()) return request.plant();
  v1::Plant plant = plant_of(record);
  FieldMaskUtil::MergeOptions replace;
  replace.set_replace_message_fields(true);
  replace.set_replace_repeated_fields(true);
  FieldMaskUtil::MergeMessageTo(request.plant(), request.update_mask(), replace, &plant);
  return plant;
}

void log_change(const char* message, const Record& record, const Registry::Requester& requester) {
  log::info(message,
            {{"session", record.name}, {"revision", std::to_string(record.version.revision)}, {"by", requester.name}});
}

}  // namespace

Refusal deleted(const std::string& name) { return {grpc::NOT_FOUND, "session " + in_quotes(name) + " was deleted"}; }

Refusal contended(const std::string& name) {
  return unavailable("session " + in_quotes(name) + " keeps changing; try again");
}

// Keeps the changes and loads of one name in order, and out of the way of other names and of samples.
class Registry::NameLock {
 public:
  NameLock(Registry& registry, std::string name) : registry_(registry), name_(std::move(name)) {
    std::unique_lock lock(registry_.mutex_);
    registry_.name_unlocked_.wait(lock, [&] { return registry_.locked_names_.insert(name_).second; });
  }

  NameLock(const NameLock&) = delete;
  NameLock& operator=(const NameLock&) = delete;

  ~NameLock() {
    const std::lock_guard lock(registry_.mutex_);
    registry_.locked_names_.erase(name_);
    registry_.name_unlocked_.notify_all();
  }

 private:
  Registry& registry_;
  std::string name_;
};

Registry::Registry(Resources& resources, Factory& factory, Store& store)
    : resources_(resources),
      factory_(factory),
      store_(store),
      stored_(store.count()),
      unnamed_(resources.capacity.sessions, "sessions", "max-sessions") {}

std::shared_ptr<const Definition> Registry::create(const v1::Plant& plant, const Requester& requester) {
  const NameLock lock(*this, plant.name());
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    if (const std::optional<Record> record = store_.read(plant.name())) {
      if (has_plant(*record, plant)) return load_record(*record)->definition();
      throw Refusal(grpc::ALREADY_EXISTS,
                    "session " + in_quotes(plant.name()) + " exists with another plant; update it instead");
    }
    const std::size_t room = resources_.capacity.sessions - std::min(resources_.capacity.sessions, unnamed_.total());
    if (store_.count() >= room) throw unnamed_.refusal();

    const auto definition = factory_.define(plant, {random_id(), 1}, requester.deadline);
    const Record record = to_record(plant, definition->version);
    const Store::Insertion insertion = store_.insert(record, room);
    if (insertion == Store::Insertion::kFull) throw unnamed_.refusal();
    if (insertion == Store::Insertion::kExists) continue;
    ++stored_;
    install(definition);
    log_change("session created", record, requester);
    return definition;
  }
  throw contended(plant.name());
}

std::shared_ptr<const Definition> Registry::update(const v1::UpdateSessionRequest& request,
                                                   const Requester& requester) {
  for (const std::string& path : request.update_mask().paths()) {
    if (path.empty() || !FieldMaskUtil::IsValidPath<v1::Plant>(path)) {
      throw invalid("update_mask holds " + in_quotes(path.substr(0, 100)) + ", which is not a field of a plant");
    }
  }
  const std::string& name = request.plant().name();
  const NameLock lock(*this, name);
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    const std::optional<Record> old = store_.read(name);
    if (!old) throw not_found(name);
    if (request.has_expected_revision() && request.expected_revision() != old->version.revision) {
      throw Refusal(grpc::ABORTED, "expected_revision is " + std::to_string(request.expected_revision()) +
                                       ", but the session is at " + std::to_string(old->version.revision));
    }
    const v1::Plant plant = updated_plant(*old, request);
    if (has_plant(*old, plant)) return load_record(*old)->definition();

    const auto definition = factory_.define(plant, {old->version.id, old->version.revision + 1}, requester.deadline);
    const Record record = to_record(plant, definition->version);
    if (!store_.replace(record)) continue;
    log_change("session updated", record, requester);
    if (find(name) != nullptr) install(definition);
    return definition;
  }
  throw contended(name);
}

void Registry::erase(const std::string& name, const Requester& requester) {
  const NameLock lock(*this, name);
  const bool existed = store_.erase(name);
  discard(name);
  if (!existed) throw not_found(name);
  // With replicas the count is only as new as the last recount, and may be zero already.
  for (std::size_t count = stored_; count > 0 && !stored_.compare_exchange_weak(count, count - 1);) continue;
  log::info("session deleted", {{"session", name}, {"by", requester.name}});
}

void Registry::list(const v1::ListSessionsRequest& request, const std::function<bool(const std::string&)>& visible,
                    v1::ListSessionsResponse& response) {
  const std::size_t size =
      request.page_size() == 0 ? kDefaultPage : std::min<size_t>(request.page_size(), kLargestPage);
  // One more than a page shows whether another follows.
  const std::size_t batch = std::max(size, kDefaultPage) + 1;
  for (std::string after = request.page_token();;) {
    const std::vector<Listing> listings = store_.list(after, batch);
    for (const Listing& listing : listings) {
      if (!visible(listing.name)) continue;
      if (std::cmp_equal(response.sessions_size(), size)) {
        response.set_next_page_token(response.sessions().rbegin()->name());
        return;
      }
      v1::SessionSummary& summary = *response.add_sessions();
      unseal(listing.summary, summary);
      summary.set_name(listing.name);
      const std::shared_ptr<Session> session = find(listing.name);
      summary.set_controlled(listing.held_elsewhere || (session != nullptr && session->held()));
    }
    if (listings.size() < batch) return;
    after = listings.back().name;
  }
}

void Registry::read(const std::string& name, v1::Session& session) {
  const std::optional<Record> record = store_.read(name);
  if (!record) throw not_found(name);
  *session.mutable_plant() = plant_of(*record);
  session.set_revision(record->version.revision);
}

std::shared_ptr<Session> Registry::load(const std::string& name) {
  std::shared_ptr<Session> session = find(name);
  return session != nullptr ? session : refresh(name);
}

std::shared_ptr<Session> Registry::refresh(const std::string& name) {
  const NameLock lock(*this, name);
  if (const std::optional<Record> record = store_.read(name)) return load_record(*record);
  discard(name);
  throw not_found(name);
}

std::shared_ptr<Session> Registry::find(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  const auto found = loaded_.find(name);
  return found == loaded_.end() ? nullptr : found->second;
}

std::vector<std::shared_ptr<Session>> Registry::loaded() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Session>> sessions;
  sessions.reserve(loaded_.size());
  for (const auto& [name, session] : loaded_) sessions.push_back(session);
  return sessions;
}

void Registry::unload(const std::shared_ptr<Session>& session) {
  const std::lock_guard lock(mutex_);
  const auto found = loaded_.find(session->name());
  if (found != loaded_.end() && found->second == session) loaded_.erase(found);
}

std::unique_ptr<Charge> Registry::admit_unnamed() {
  auto charge = std::make_unique<Charge>(unnamed_, 1);
  if (count() > resources_.capacity.sessions) throw unnamed_.refusal();
  return charge;
}

std::shared_ptr<Session> Registry::load_record(const Record& record) {
  std::shared_ptr<Session> session = find(record.name);
  if (session != nullptr && session->definition()->version == record.version) return session;
  try {
    return install(factory_.define(plant_of(record), record.version));
  } catch (const Refusal& refusal) {
    if (refusal.code() == grpc::INVALID_ARGUMENT) throw unreadable(record.name, refusal.what());
    throw;
  }
}

std::shared_ptr<Session> Registry::install(std::shared_ptr<const Definition> definition) {
  const std::string name = definition->name;
  std::shared_ptr<Session> session = find(name);
  if (session != nullptr && session->definition()->version.id == definition->version.id) {
    if (const std::uint64_t revision = definition->version.revision;
        revision < session->definition()->version.revision) {
      log::error("the store has lost updates of a session",
                 {{"session", name}, {"revision", std::to_string(revision)}});
    }
    session->redefine(std::move(definition));
    return session;
  }
  discard(name);
  session = std::make_shared<Session>(resources_, std::move(definition), store_.inherit(name));
  const std::lock_guard lock(mutex_);
  loaded_[name] = session;
  return session;
}

void Registry::discard(const std::string& name) {
  if (const std::shared_ptr<Session> session = find(name)) {
    session->close(deleted(name));
    unload(session);
  }
}

}  // namespace clqr::server
