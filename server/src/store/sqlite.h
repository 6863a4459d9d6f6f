#pragma once

#include <sqlite3.h>

#include <cstdint>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

// A thin layer over SQLite's C interface, for one thread at a time.
namespace clqr::server::sqlite {

class Error : public std::runtime_error {
 public:
  explicit Error(sqlite3* database) : std::runtime_error(sqlite3_errmsg(database)), code_(sqlite3_errcode(database)) {}

  bool damaged() const { return code_ == SQLITE_CORRUPT || code_ == SQLITE_NOTADB; }

 private:
  int code_;
};

// Binds as a blob, where a string binds as text.
struct Blob {
  std::string_view bytes;
};

// A statement that has been run as far as its first row.
class Rows {
 public:
  template <typename... Values>
  explicit Rows(sqlite3_stmt* statement, const Values&... values) : statement_(statement) {
    [[maybe_unused]] int position = 0;
    (bind(++position, values), ...);
    next();
  }

  bool any() const { return any_; }

  void next() {
    const int result = sqlite3_step(statement_.get());
    if (result != SQLITE_ROW && result != SQLITE_DONE) throw Error(sqlite3_db_handle(statement_.get()));
    any_ = result == SQLITE_ROW;
  }

  std::uint64_t number(int column) const { return sqlite3_column_int64(statement_.get(), column); }

  std::string bytes(int column) const {
    const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
    return data == nullptr ? "" : std::string(data, sqlite3_column_bytes(statement_.get(), column));
  }

 private:
  struct Reset {
    void operator()(sqlite3_stmt* statement) const {
      sqlite3_reset(statement);
      sqlite3_clear_bindings(statement);
    }
  };

  void bind(int position, std::uint64_t number) {
    check(sqlite3_bind_int64(statement_.get(), position, static_cast<sqlite3_int64>(number)));
  }

  // Values are not copied: they must outlive this object.
  void bind(int position, const std::string& text) {
    check(sqlite3_bind_text64(statement_.get(), position, text.data(), text.size(), SQLITE_STATIC, SQLITE_UTF8));
  }

  void bind(int position, Blob blob) {
    check(sqlite3_bind_blob64(statement_.get(), position, blob.bytes.data(), blob.bytes.size(), SQLITE_STATIC));
  }

  void check(int result) const {
    if (result != SQLITE_OK) throw Error(sqlite3_db_handle(statement_.get()));
  }

  std::unique_ptr<sqlite3_stmt, Reset> statement_;
  bool any_ = false;
};

class Database {
 public:
  explicit Database(const std::string& path) {
    sqlite3* handle = nullptr;
    const int result = sqlite3_open_v2(path.c_str(), &handle,
                                       SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
    handle_.reset(handle);
    if (result != SQLITE_OK) throw Error(handle);
  }

  sqlite3* handle() const { return handle_.get(); }

  // Runs statements that take no values.
  void execute(const std::string& sql) const {
    if (sqlite3_exec(handle(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) throw Error(handle());
  }

  // The text must be a literal. It is compiled once.
  template <typename... Values>
  Rows run(const char* sql, const Values&... values) {
    Statement& statement = statements_[sql];
    if (statement == nullptr) {
      sqlite3_stmt* compiled = nullptr;
      if (sqlite3_prepare_v2(handle(), sql, -1, &compiled, nullptr) != SQLITE_OK) throw Error(handle());
      statement.reset(compiled);
    }
    return Rows(statement.get(), values...);
  }

  // Whether the last statement changed a row.
  bool changed() const { return sqlite3_changes(handle()) > 0; }

  template <typename Work>
  void transaction(Work work) {
    execute("BEGIN IMMEDIATE");
    try {
      work();
      execute("COMMIT");
    } catch (...) {
      sqlite3_exec(handle(), "ROLLBACK", nullptr, nullptr, nullptr);
      throw;
    }
  }

 private:
  struct Close {
    void operator()(sqlite3* handle) const { sqlite3_close(handle); }
    void operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }
  };
  using Statement = std::unique_ptr<sqlite3_stmt, Close>;

  std::unique_ptr<sqlite3, Close> handle_;
  std::map<std::string_view, Statement> statements_;
};

}  // namespace clqr::server::sqlite
