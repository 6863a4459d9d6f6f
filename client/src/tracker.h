#pragma once

#include <memory>
#include <optional>

#include "client/src/files/whole_model.h"
#include "clqr/v1/control.pb.h"

namespace clqr::client {

// Keeps up a session's estimate from one sample to the next, as v1::Filter describes: from each reply, or else from the
// sample. The Python package does the same.
class Tracker {
 public:
  using Vector = std::vector<double>;

  // Keeps the estimate if it fits the session.
  void follow(std::shared_ptr<const v1::Session> session);

  // Absent if the plant has no filter, or there is no estimate yet.
  std::optional<v1::Prediction> predict(const v1::Sample& sample) const;

  // Each sample ends with one of these. The second returns the whole state.
  void adopt(const v1::Sample& sample, const v1::Reply& reply);
  Vector correct(const v1::Sample& sample);

 private:
  const v1::Filter& filter() const { return session_->design().filter(); }
  std::size_t size() const { return filter().rest().rows(); }
  Vector sources(const v1::Sample& sample) const;
  Vector state_of(const Vector& z) const;
  Vector errors(const Vector& z, const v1::Sample& sample, Vector& predicted) const;
  bool screen(Vector& errors, const Vector& predicted);
  Vector start(const v1::Sample& sample) const;

  std::shared_ptr<const v1::Session> session_;
  std::optional<WholeModel> model_;
  Vector z_;                     // Empty if there is no estimate.
  std::uint32_t filter_id_ = 0;  // Of the filter that made it, if that is known.
  Vector disturbance_;           // At that sample.
  std::vector<int> wild_runs_;
};

}  // namespace clqr::client
