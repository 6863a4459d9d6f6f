// The system's gRPC is not instrumented, so the thread sanitizer misses the order that it gives. Under the preset
// "thread", these stand in front of gRPC's functions in every program, and state that order and no more:
//
// - An operation starts before it completes, on whichever threads.
// - A message is written before it is read. The in-process channel hands the writer's own buffer to the reader.
#include <dlfcn.h>
#include <grpc/byte_buffer.h>
#include <grpc/grpc.h>

#include <atomic>
#include <span>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the sanitizer's names.
extern "C" void __tsan_acquire(void* address);
extern "C" void __tsan_release(void* address);
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace {

template <auto kOurs>
decltype(kOurs) original(const char* name) {
  // Constant-initialised and relaxed, so that the look-up orders no threads.
  static std::atomic<void*> found;
  if (found.load(std::memory_order_relaxed) == nullptr) found.store(dlsym(RTLD_NEXT, name), std::memory_order_relaxed);
  return reinterpret_cast<decltype(kOurs)>(found.load(std::memory_order_relaxed));
}

// A short slice is copied from hand to hand, and has no buffer to share.
void mark(const grpc_slice& slice, void (*annotate)(void*)) {
  if (slice.refcount != nullptr) annotate(slice.data.refcounted.bytes);
}

void mark(const grpc_byte_buffer& message, void (*annotate)(void*)) {
  const grpc_slice_buffer& buffer = message.data.raw.slice_buffer;
  for (const grpc_slice& slice : std::span(buffer.slices, buffer.count)) mark(slice, annotate);
}

}  // namespace

grpc_call_error grpc_call_start_batch(grpc_call* call, const grpc_op* ops, size_t nops, void* tag, void* reserved) {
  for (const grpc_op& op : std::span(ops, nops)) {
    if (op.op == GRPC_OP_SEND_MESSAGE) mark(*op.data.send_message.send_message, __tsan_release);
  }
  __tsan_release(tag);
  return original<grpc_call_start_batch>(__func__)(call, ops, nops, tag, reserved);
}

grpc_event grpc_completion_queue_next(grpc_completion_queue* cq, gpr_timespec deadline, void* reserved) {
  const grpc_event event = original<grpc_completion_queue_next>(__func__)(cq, deadline, reserved);
  if (event.type == GRPC_OP_COMPLETE) __tsan_acquire(event.tag);
  return event;
}

int grpc_byte_buffer_reader_init(grpc_byte_buffer_reader* reader, grpc_byte_buffer* buffer) {
  mark(*buffer, __tsan_acquire);
  return original<grpc_byte_buffer_reader_init>(__func__)(reader, buffer);
}

// The way to a message that is all in one slice.
grpc_slice grpc_slice_ref(grpc_slice s) {
  mark(s, __tsan_acquire);
  return original<grpc_slice_ref>(__func__)(s);
}
