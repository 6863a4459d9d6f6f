#pragma once

// Redis runs each script as one step. The keys:
//
//   clqr:format        kStoreFormat
//   clqr:names         a sorted set of the sessions' names
//   clqr:leases        a sorted set of the replicas, by the millisecond of each one's last renewal; see Presence
//   clqr:session:NAME  a hash: id, revision, summary and plant; the saved state's memory and handover; the ownership's
//                      epoch, controller and exclusive; `replica`, which answers its samples; `leaving`, the epoch of
//                      a fenced ownership whose last checkpoint is awaited; `sent_away`, the millisecond at which a
//                      draining replica ended the controller's stream; and `ousted`, a JSON list of controllers
//
// Every script gets the first three keys and then those of its sessions. Its arguments start as the preamble says.
namespace clqr::server::redis_scripts {

inline constexpr const char* kPreamble = R"(
  local format_key, names_key, leases_key, key = unpack(KEYS, 1, 4)
  local notices, me, trust, lease, doubt = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
  local own = 6
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)

  local function fields(key, ...)
    local names, values, found = {...}, redis.call('HMGET', key, ...), {}
    for i, name in ipairs(names) do found[name] = values[i] or '' end
    return found
  end
  local function take_saved_state(key)
    local saved_state = fields(key, 'memory', 'handover')
    redis.call('HDEL', key, 'handover', 'leaving')
    return saved_state.memory, saved_state.handover
  end
  local function listens(replica) return redis.call('PUBSUB', 'NUMSUB', replica)[2] > 0 end

  -- Whether another replica is 'alive', 'trusted' for want of news, 'doubtful' for a moment, or 'gone'. One of the first
  -- release keeps no lease.
  local function standing(replica)
    if replica == '' or replica == me then return 'gone' end
    local leased = string.find(replica, ':leased:', 1, true)
    local silence = now - (tonumber(redis.call('ZSCORE', leases_key, replica)) or 0)
    if listens(replica) and (not leased or silence < lease) then return 'alive' end
    if trust == 'all' or not listens(me) then return 'trusted' end
    return leased and silence < (trust == 'leases' and lease or doubt) and 'doubtful' or 'gone'
  end
)";

inline constexpr const char* kRenew = R"(
  redis.call('ZADD', leases_key, now, me)
  redis.call('ZREMRANGEBYSCORE', leases_key, 0, now - lease)
  return listens(me) and 1 or 0
)";

inline constexpr const char* kInsert = R"(
  local name, id, revision, summary, plant, room, format = unpack(ARGV, own)
  if redis.call('EXISTS', key) == 1 then return 'exists' end
  if redis.call('ZCARD', names_key) >= tonumber(room) then return 'full' end
  redis.call('HSET', key, 'id', id, 'revision', revision, 'summary', summary, 'plant', plant)
  redis.call('ZADD', names_key, 0, name)
  redis.call('SET', format_key, format, 'NX')
  return 'done'
)";

inline constexpr const char* kReplace = R"(
  local name, id, revision, summary, plant = unpack(ARGV, own)
  local stored = fields(key, 'id', 'revision')
  if stored.id ~= id or tonumber(stored.revision) ~= revision - 1 then return 0 end
  redis.call('HSET', key, 'revision', revision, 'summary', summary, 'plant', plant)
  redis.call('PUBLISH', notices, name)
  return 1
)";

inline constexpr const char* kErase = R"(
  local name = ARGV[own]
  local removed = redis.call('DEL', key) + redis.call('ZREM', names_key, name)
  redis.call('PUBLISH', notices, name)
  return removed
)";

// A session that has gone since it was listed has an empty row.
inline constexpr const char* kDescribe = R"(
  local rows = {}
  for i = 4, #KEYS do
    local stored = fields(KEYS[i], 'summary', 'exclusive', 'replica')
    local holder = stored.exclusive == '1' and standing(stored.replica)
    local held = holder == 'alive' or holder == 'trusted'
    rows[i - 3] = redis.call('ZSCORE', names_key, ARGV[own + i - 4]) and {stored.summary, held and 1 or 0} or {}
  end
  return rows
)";

// A checkpoint of the latest ownership also records the ownership, which mends a Redis that has lost its latest writes.
inline constexpr const char* kSave = R"(
  local format, draining = ARGV[own], ARGV[own + 1]
  redis.call('SET', format_key, format, 'NX')
  for i = 4, #KEYS do
    local key, first = KEYS[i], own + 2 + 8 * (i - 4)
    local name, id, memory, handover, epoch, controller, exclusive, last = unpack(ARGV, first, first + 7)
    local stored = fields(key, 'id', 'epoch', 'leaving')
    if stored.id == id and tonumber(epoch) >= (tonumber(stored.epoch) or 0) then
      redis.call('HSET', key, 'memory', memory, 'handover', handover, 'epoch', epoch, 'controller', controller,
                 'exclusive', exclusive, 'replica', last == '1' and '' or me)
      if last == '1' and draining == '1' and controller ~= '' then redis.call('HSET', key, 'sent_away', now) end
      if epoch ~= stored.epoch then redis.call('PUBLISH', notices, name) end
    elseif stored.id == id and last == '1' and stored.leaving == epoch then
      redis.call('HSET', key, 'memory', memory, 'handover', handover, 'leaving', '')
    end
  end
  return 1
)";

// Epochs follow Redis's clock, so that they keep rising even if Redis loses its latest writes.
inline constexpr const char* kClaim = R"(
  local name, id, revision, controller, exclusive, take_over, most_ousted = unpack(ARGV, own)
  local stored = fields(key, 'id', 'revision', 'epoch', 'controller', 'exclusive', 'replica', 'sent_away', 'ousted')
  if stored.id ~= id or stored.revision ~= revision then return {'stale'} end

  local holder = standing(stored.replica)
  local on_its_way = now - (tonumber(stored.sent_away) or 0) < doubt
  local contested = stored.exclusive == '1' and (controller == '' or controller ~= stored.controller)
  local ousted, is_ousted = {}, false
  for _, other in ipairs(stored.ousted ~= '' and cjson.decode(stored.ousted) or {}) do
    if other == controller then is_ousted = true else table.insert(ousted, other) end
  end
  if take_over ~= '1' then
    if contested and (holder == 'alive' or holder == 'trusted') then return {'held'} end
    if is_ousted then return {'ousted'} end
    if contested and (holder == 'doubtful' or on_its_way) then return {'doubtful'} end
  elseif contested and stored.controller ~= '' and (stored.replica ~= '' or on_its_way) then
    table.insert(ousted, stored.controller)
    if #ousted > tonumber(most_ousted) then table.remove(ousted, 1) end
  end

  local epoch = string.format('%.0f', math.max(time[1] * 1e6 + time[2], (tonumber(stored.epoch) or 0) + 1))
  redis.call('HSET', key, 'epoch', epoch, 'controller', controller, 'exclusive', exclusive, 'replica', me,
             'sent_away', '', 'ousted', #ousted > 0 and cjson.encode(ousted) or '')
  redis.call('ZADD', leases_key, now, me)
  redis.call('PUBLISH', notices, name)
  if holder ~= 'alive' then return {'granted', epoch, stored.epoch, take_saved_state(key)} end
  redis.call('HSET', key, 'leaving', stored.epoch)
  return {'wait', epoch, stored.epoch}
)";

inline constexpr const char* kCollect = R"(
  local epoch, impatient = unpack(ARGV, own)
  local stored = fields(key, 'epoch', 'leaving')
  if stored.epoch ~= epoch then return {'stale'} end
  if stored.leaving ~= '' and impatient ~= '1' then return {'wait'} end
  return {'granted', take_saved_state(key)}
)";

}  // namespace clqr::server::redis_scripts
