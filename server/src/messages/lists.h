#pragma once

#include <vector>

// Between the messages' repeated fields and other lists.
namespace clqr::server {

template <class Repeated>
std::vector<typename Repeated::value_type> to_list(const Repeated& values) {
  return {values.begin(), values.end()};
}

template <class List, class Repeated>
void write_list(const List& values, Repeated& message) {
  message.Assign(values.data(), values.data() + values.size());
}

}  // namespace clqr::server
