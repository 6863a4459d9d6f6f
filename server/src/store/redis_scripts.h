#pragma once

// Redis runs each script as one step. The keys:
//
//   clqr:format        kStoreFormat
//   clqr:names         a sorted set of the sessions' names
//   clqr:session:NAME  a hash: id, revision, summary and plant; the saved state's memory and handover; the ownership's
//                      epoch, controller and exclusive; `replica`, which answers its samples; and `leaving`, the epoch
//                      of a fenced ownership whose last checkpoint is awaited
//
// A replica is alive while it subscribes to the channel of its name. Every script gets the channel of the notices, this
// replica's name, and then its own arguments.
namespace clqr::server::redis_scripts {

inline constexpr const char* kPreamble = R"(
  local notices, me = ARGV[1], ARGV[2]
  local function key_of(name) return 'clqr:session:' .. name end
  local function fields(key, ...)
    local names, values, found = {...}, redis.call('HMGET', key, ...), {}
    for i, name in ipairs(names) do found[name] = values[i] or '' end
    return found
  end
  local function elsewhere(replica) return replica ~= '' and replica ~= me end
  local function alive(replica) return redis.call('PUBSUB', 'NUMSUB', replica)[2] > 0 end
  local function take_saved_state(key)
    local saved_state = fields(key, 'memory', 'handover')
    redis.call('HDEL', key, 'handover', 'leaving')
    return saved_state.memory, saved_state.handover
  end
)";

inline constexpr const char* kInsert = R"(
  local name, id, revision, summary, plant, room, format = unpack(ARGV, 3)
  if redis.call('EXISTS', key_of(name)) == 1 then return 'exists' end
  if redis.call('ZCARD', 'clqr:names') >= tonumber(room) then return 'full' end
  redis.call('HSET', key_of(name), 'id', id, 'revision', revision, 'summary', summary, 'plant', plant)
  redis.call('ZADD', 'clqr:names', 0, name)
  redis.call('SET', 'clqr:format', format, 'NX')
  return 'done'
)";

inline constexpr const char* kReplace = R"(
  local name, id, revision, summary, plant = unpack(ARGV, 3)
  local stored = fields(key_of(name), 'id', 'revision')
  if stored.id ~= id or tonumber(stored.revision) ~= revision - 1 then return 0 end
  redis.call('HSET', key_of(name), 'revision', revision, 'summary', summary, 'plant', plant)
  redis.call('PUBLISH', notices, name)
  return 1
)";

inline constexpr const char* kErase = R"(
  local name = ARGV[3]
  local removed = redis.call('DEL', key_of(name)) + redis.call('ZREM', 'clqr:names', name)
  redis.call('PUBLISH', notices, name)
  return removed
)";

inline constexpr const char* kList = R"(
  local after, count = unpack(ARGV, 3)
  local listings = {}
  for i, name in ipairs(redis.call('ZRANGEBYLEX', 'clqr:names', '(' .. after, '+', 'LIMIT', 0, count)) do
    local stored = fields(key_of(name), 'summary', 'exclusive', 'replica')
    local held = stored.exclusive == '1' and elsewhere(stored.replica) and alive(stored.replica)
    listings[i] = {name, stored.summary, held and 1 or 0}
  end
  return listings
)";

// A checkpoint of the latest ownership also records the ownership, which mends a Redis that has lost its latest writes.
inline constexpr const char* kSave = R"(
  redis.call('SET', 'clqr:format', ARGV[3], 'NX')
  for i = 4, #ARGV, 8 do
    local name, id, memory, handover, epoch, controller, exclusive, last = unpack(ARGV, i, i + 7)
    local key = key_of(name)
    local stored = fields(key, 'id', 'epoch', 'leaving')
    if stored.id == id and tonumber(epoch) >= (tonumber(stored.epoch) or 0) then
      redis.call('HSET', key, 'memory', memory, 'handover', handover, 'epoch', epoch, 'controller', controller,
                 'exclusive', exclusive, 'replica', last == '1' and '' or me)
      if epoch ~= stored.epoch then redis.call('PUBLISH', notices, name) end
    elseif stored.id == id and last == '1' and stored.leaving == epoch then
      redis.call('HSET', key, 'memory', memory, 'handover', handover, 'leaving', '')
    end
  end
  return 1
)";

// Epochs follow Redis's clock, so that they keep rising even if Redis loses its latest writes.
inline constexpr const char* kClaim = R"(
  local name, id, revision, controller, exclusive, take_over, trust_all = unpack(ARGV, 3)
  local key = key_of(name)
  local stored = fields(key, 'id', 'revision', 'epoch', 'controller', 'exclusive', 'replica')
  if stored.id ~= id or stored.revision ~= revision then return {'stale'} end

  local other = elsewhere(stored.replica)
  local answers = other and alive(stored.replica)
  local returning = controller ~= '' and controller == stored.controller
  local held = stored.exclusive == '1' and (answers or (other and trust_all == '1'))
  if held and not returning and take_over ~= '1' then return {'held'} end

  local time = redis.call('TIME')
  local epoch = string.format('%.0f', math.max(time[1] * 1e6 + time[2], (tonumber(stored.epoch) or 0) + 1))
  redis.call('HSET', key, 'epoch', epoch, 'controller', controller, 'exclusive', exclusive, 'replica', me)
  redis.call('PUBLISH', notices, name)
  if not answers then return {'granted', epoch, stored.epoch, take_saved_state(key)} end
  redis.call('HSET', key, 'leaving', stored.epoch)
  return {'wait', epoch, stored.epoch}
)";

inline constexpr const char* kCollect = R"(
  local name, epoch, impatient = unpack(ARGV, 3)
  local stored = fields(key_of(name), 'epoch', 'leaving')
  if stored.epoch ~= epoch then return {'stale'} end
  if stored.leaving ~= '' and impatient ~= '1' then return {'wait'} end
  return {'granted', take_saved_state(key_of(name))}
)";

}  // namespace clqr::server::redis_scripts
