#pragma once

#include <google/protobuf/message_lite.h>
#include <zlib.h>

#include <string>
#include <string_view>

// In a store, a message is followed by its CRC-32, lowest byte first. A flipped bit in a matrix would still parse.
namespace clqr::server {

inline constexpr std::size_t kChecksumBytes = 4;

inline std::string checksum(std::string_view bytes) {
  const uLong crc = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  std::string digits;
  for (std::size_t i = 0; i < kChecksumBytes; ++i) digits += static_cast<char>(crc >> (8 * i));
  return digits;
}

inline std::string seal(const google::protobuf::MessageLite& message) {
  std::string bytes = message.SerializeAsString();
  bytes += checksum(bytes);
  return bytes;
}

// False, with the message empty, if the bytes are absent or damaged.
inline bool unseal(std::string_view bytes, google::protobuf::MessageLite& message) {
  const std::string_view body = bytes.substr(0, bytes.size() - std::min(bytes.size(), kChecksumBytes));
  if (bytes.substr(body.size()) == checksum(body) &&
      message.ParseFromArray(body.data(), static_cast<int>(body.size()))) {
    return true;
  }
  message.Clear();
  return false;
}

}  // namespace clqr::server
