#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/src/files/document.h"
#include "client/src/files/grid.h"
#include "client/src/files/plant_view.h"

namespace clqr::inline files {

// What the fields of one document share.
struct Origin {
  std::optional<std::filesystem::path> folder;    // Of the matrix files. Absent: they are refused.
  std::map<std::string, int, std::less<>> lines;  // Of each field read so far.
};

// A place in a document, which may be absent, read as the forms of docs/plant-file.md. Each reading function throws
// InputError, with the line and a message that starts with the field's name.
class Field {
 public:
  // `what` stands for the root in messages: "the plant file".
  Field(const Document& document, std::string_view what, Origin& origin);

  explicit operator bool() const { return node_ != nullptr && node_->kind != Node::Kind::kNull; }
  [[noreturn]] void fail(std::string_view fault) const;
  const Field& required(std::string_view advice) const;

  // Checks that the field is absent, or a map of none but these keys, each once.
  const Field& section(const std::vector<std::string>& keys) const;
  Field operator[](std::string_view key) const;

  // Anything but a list is a list of one, and an absent field a list of none.
  std::vector<Field> items() const;
  bool is_list() const { return *this && node_->kind == Node::Kind::kList; }

  std::string text() const;
  bool is_word(std::string_view word) const;
  std::size_t choice(const std::vector<std::string>& words) const;
  bool boolean() const;
  double number() const;
  std::uint64_t whole_number(std::uint64_t max) const;

  // One finite number for each thing, or one for all. Empty if the field is absent, as are the results below.
  // A size without a count takes any number. Entries that a file labels with the size's names are put in their order.
  std::vector<double> list(const Size& size) const;
  // The same, but a null gives no value. Infinities are taken if `infinite` says so.
  std::vector<std::optional<double>> list_with_gaps(const Size& size, bool infinite) const;
  // The same, but a null or a NaN gives a NaN.
  std::vector<double> measurements(const Size& size) const;
  // True or false for each thing, or one for all.
  std::vector<bool> flags(const Size& size) const;

  // Rows by step, counted from 0. A flat list has a row for each number. A null gives a NaN if `gaps` says so. In a
  // table of limits, infinities are taken, and a row that is one number or null stands for all its entries.
  Grid table(bool gaps, bool of_limits) const;

  // It must be square if both sizes count the same things.
  v1::Matrix matrix(const Size& rows, const Size& columns) const;
  v1::Matrix weight(const Size& size) const;

 private:
  enum class Form { kNumber, kFlat, kRows };
  struct Numbers {
    Grid grid;  // A null is a NaN.
    Form form;
  };
  struct Allowed {
    bool null = false;
    bool infinite = false;
    bool nan = false;
    bool square = false;  // Not a permission, but what is known of the shape.
  };

  Field(const Node* node, std::string name, int line, Origin& origin);

  [[noreturn]] void fail_at(const Node& node, std::string_view fault) const;
  void require_things(const Size& size) const;
  void check_count(std::size_t count, std::string_view noun, const Size& size) const;
  void arrange(Grid& grid, const Size& rows, const Size& columns) const;
  void arrange_list(Grid& grid, const Size& size) const;
  double entry(const Node& node, std::size_t row, std::size_t column, Allowed allowed) const;
  Numbers numbers(Allowed allowed) const;
  Numbers listed_numbers(Allowed allowed) const;
  Grid typed_grid(std::string_view text) const;
  Grid file_grid(std::string_view text, bool square) const;
  std::vector<double> entries(const Size& size, Allowed allowed) const;

  const Node* node_;
  std::string name_;
  bool root_ = false;
  int line_;
  Origin* origin_;
};

}  // namespace clqr::inline files
