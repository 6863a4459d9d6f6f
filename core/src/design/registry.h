#pragma once

#include <memory>
#include <mutex>
#include <unordered_map>

namespace clqr::core {

// Finds an object for as long as someone else keeps it alive. Any thread may use it.
template <class Object>
class Registry {
 public:
  template <class Predicate>
  std::shared_ptr<Object> find(std::size_t hash, const Predicate& is_wanted) {
    const std::scoped_lock lock(mutex_);
    for (auto [entry, end] = entries_.equal_range(hash); entry != end; ++entry) {
      auto found = entry->second.lock();
      if (found && is_wanted(*found)) return found;
    }
    return nullptr;
  }

  void add(std::size_t hash, const std::shared_ptr<Object>& object) {
    const std::scoped_lock lock(mutex_);
    if (entries_.size() >= sweep_at_) {
      std::erase_if(entries_, [](const auto& entry) { return entry.second.expired(); });
      sweep_at_ = 2 * entries_.size() + 16;
    }
    entries_.emplace(hash, object);
  }

 private:
  std::mutex mutex_;
  std::unordered_multimap<std::size_t, std::weak_ptr<Object>> entries_;
  std::size_t sweep_at_ = 16;
};

}  // namespace clqr::core
