#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <filesystem>
#include <mutex>
#include <system_error>

#include "base/log.h"
#include "store/sqlite.h"
#include "store/store.h"

namespace clqr::server {
namespace {

using sqlite::Blob;

constexpr std::uint64_t kApplicationId = 0x434C5152;  // "CLQR"
constexpr int kBusyMilliseconds = 2000;

// Saved states have a table of their own, `legacies`, so that saving one does not rewrite a large plant.
constexpr const char* kSchema = R"(
  CREATE TABLE sessions (
    name TEXT PRIMARY KEY NOT NULL,
    id INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    summary BLOB NOT NULL,
    plant BLOB NOT NULL);
  CREATE TABLE legacies (
    name TEXT PRIMARY KEY NOT NULL REFERENCES sessions ON DELETE CASCADE,
    memory BLOB NOT NULL,
    handover BLOB NOT NULL);
)";

// Keeps other servers off a file. Unlike SQLite's own exclusive lock it lets a backup read.
class FileLock {
 public:
  explicit FileLock(const std::string& path) : descriptor_(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600)) {
    if (descriptor_ < 0) throw std::runtime_error("cannot be opened: " + std::generic_category().message(errno));
    if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return;
    close(descriptor_);
    throw std::runtime_error("is in use by another clqr-server; replicas share sessions through Redis");
  }

  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock() { close(descriptor_); }

 private:
  int descriptor_;
};

bool has_bytes(const std::string& path) {
  std::error_code absent;
  return std::filesystem::file_size(path, absent) > 0 && !absent;
}

class SqliteStore : public Store {
 public:
  SqliteStore(const std::string& path, std::unique_ptr<FileLock> lock) : lock_(std::move(lock)), database_(path) {
    sqlite3_busy_timeout(database_.handle(), kBusyMilliseconds);
    // Closing folds the write-ahead log into the file, which must not happen to a store that is refused.
    const bool has_log = lock_ != nullptr && std::filesystem::exists(path + "-wal");
    sqlite3_db_config(database_.handle(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, has_log ? 1 : 0, nullptr);
    const bool empty = check_format();
    sqlite3_db_config(database_.handle(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, nullptr);

    database_.execute("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON");
    if (empty) {
      database_.transaction([&] {
        database_.execute(kSchema + ("PRAGMA application_id = " + std::to_string(kApplicationId)));
        write_format();
      });
    }
    count_ = database_.run("SELECT count(*) FROM sessions").number(0);
    take_handovers();
    finish_write();
  }

  ~SqliteStore() override {
    if (handovers_.empty()) return;
    try {
      database_.transaction([&] {
        for (const auto& [name, handover] : handovers_) {
          database_.run("UPDATE legacies SET handover = ? WHERE name = ?", Blob{handover}, name);
        }
      });
    } catch (const sqlite::Error& error) {
      log::warning("the last inputs of idle sessions are lost", {{"reason", error.what()}});
    }
  }

  Insertion insert(const Record& record, std::size_t max_sessions) override {
    return guarded([&] {
      if (database_.run("SELECT 1 FROM sessions WHERE name = ?", record.name).any()) return Insertion::kExists;
      if (count_ >= max_sessions) return Insertion::kFull;
      database_.run("INSERT INTO sessions VALUES (?, ?, ?, ?, ?)", record.name, record.version.id,
                    record.version.revision, Blob{record.summary}, Blob{record.plant});
      finish_write();
      ++count_;
      return Insertion::kDone;
    });
  }

  bool replace(const Record& record) override {
    return guarded([&] {
      database_.run(
          "UPDATE sessions SET revision = ?3, summary = ?4, plant = ?5 WHERE name = ?1 AND id = ?2 AND revision = ?3 - "
          "1",
          record.name, record.version.id, record.version.revision, Blob{record.summary}, Blob{record.plant});
      if (!database_.changed()) return false;
      finish_write();
      return true;
    });
  }

  bool erase(const std::string& name) override {
    return guarded([&] {
      database_.run("DELETE FROM sessions WHERE name = ?", name);
      if (!database_.changed()) return false;
      finish_write();
      handovers_.erase(name);
      --count_;
      return true;
    });
  }

  std::optional<Record> read(const std::string& name) override {
    return guarded([&]() -> std::optional<Record> {
      const auto row = database_.run("SELECT id, revision, summary, plant FROM sessions WHERE name = ?", name);
      if (!row.any()) return std::nullopt;
      return Record{name, {row.number(0), row.number(1)}, row.bytes(2), row.bytes(3)};
    });
  }

  std::vector<Listing> list(const std::string& after, std::size_t count) override {
    return guarded([&] {
      std::vector<Listing> listings;
      auto rows =
          database_.run("SELECT name, summary FROM sessions WHERE name > ? ORDER BY name LIMIT ?", after, count);
      for (; rows.any(); rows.next()) listings.push_back({rows.bytes(0), rows.bytes(1)});
      return listings;
    });
  }

  std::size_t count() override { return count_; }

  void save(std::span<const Checkpoint> checkpoints) override {
    guarded([&] {
      database_.transaction([&] {
        write_format();
        for (const Checkpoint& checkpoint : checkpoints) {
          database_.run("INSERT OR REPLACE INTO legacies SELECT name, ?, ? FROM sessions WHERE name = ? AND id = ?",
                        Blob{checkpoint.saved_state.memory}, Blob{checkpoint.saved_state.handover}, checkpoint.name,
                        checkpoint.id);
        }
      });
      finish_write();
    });
  }

  SavedState inherit(const std::string& name) override {
    return guarded([&] {
      SavedState saved_state;
      const auto row = database_.run("SELECT memory FROM legacies WHERE name = ?", name);
      if (row.any()) saved_state.memory = row.bytes(0);
      if (auto handover = handovers_.extract(name)) saved_state.handover = std::move(handover.mapped());
      return saved_state;
    });
  }

 private:
  template <typename Work>
  std::invoke_result_t<Work> guarded(Work work) {
    const std::lock_guard lock(mutex_);
    try {
      return work();
    } catch (const sqlite::Error& error) {
      fail(error.what());
    }
  }

  // SQLite takes damage to its write-ahead log for the log's end, and replays a stale log over a restored backup. So
  // every write moves on into the file at once. If a reader or a full disk is in the way, the next one catches up.
  void finish_write() {
    note_written();
    sqlite3_busy_timeout(database_.handle(), 0);
    sqlite3_wal_checkpoint_v2(database_.handle(), nullptr, SQLITE_CHECKPOINT_TRUNCATE, nullptr, nullptr);
    sqlite3_busy_timeout(database_.handle(), kBusyMilliseconds);
  }

  // True if the database holds nothing yet. It only reads.
  bool check_format() {
    const std::uint64_t application = database_.run("PRAGMA application_id").number(0);
    if (application == 0 && !database_.run("SELECT 1 FROM sqlite_schema").any()) return true;
    if (application != kApplicationId) throw std::runtime_error("is another program's database");
    const std::uint64_t format = database_.run("PRAGMA user_version").number(0);
    if (format > kStoreFormat) {
      throw std::runtime_error("has format " + std::to_string(format) + ", from a newer clqr-server; this one reads " +
                               std::to_string(kStoreFormat));
    }
    const std::string verdict = database_.run("PRAGMA quick_check(1)").bytes(0);
    if (verdict != "ok") throw std::runtime_error("is damaged (" + verdict + "); restore a backup");
    return false;
  }

  void write_format() const { database_.execute("PRAGMA user_version = " + std::to_string(kStoreFormat)); }

  // While a server runs, the file holds no handover, so a crash cannot leave a stale one. Those that no session has
  // asked for go back when the store closes.
  void take_handovers() {
    for (auto rows = database_.run("SELECT name, handover FROM legacies WHERE handover != x''"); rows.any();
         rows.next()) {
      handovers_.emplace(rows.bytes(0), rows.bytes(1));
    }
    if (!handovers_.empty()) database_.run("UPDATE legacies SET handover = x''");
  }

  // Closing any descriptor of a file drops SQLite's locks on it, so this one is closed after the database.
  std::unique_ptr<FileLock> lock_;
  std::mutex mutex_;
  sqlite::Database database_;
  std::atomic<std::size_t> count_ = 0;
  std::map<std::string, std::string> handovers_;
};

}  // namespace

std::unique_ptr<Store> open_memory_store() { return std::make_unique<SqliteStore>(":memory:", nullptr); }

std::unique_ptr<Store> open_sqlite_store(const std::string& path) {
  const std::string subject = "the store " + path + ' ';
  try {
    // SQLite gives some relative names, such as ":memory:", a meaning of its own.
    const std::string file = std::filesystem::absolute(path);
    if (!has_bytes(file) && has_bytes(file + "-wal")) {
      throw std::runtime_error("is damaged (it is empty or gone, but " + path + "-wal is not); restore a backup");
    }
    return std::make_unique<SqliteStore>(file, std::make_unique<FileLock>(file));
  } catch (const sqlite::Error& error) {
    throw std::runtime_error(subject + (error.damaged() ? "is damaged or is no store" : "cannot be used") + ": " +
                             error.what());
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(subject + error.what());
  }
}

}  // namespace clqr::server
