#include "client/cli/files/log_time.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <map>
#include <regex>
#include <string>

#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

constexpr double kDay = 86'400;
constexpr std::size_t kLongestText = 64;

// Seconds from 1970 to the day's start, or NaN. Two-digit years come first, as %Y would take 26 for the year 26.
double midnight_of(std::string date, bool day_first) {
  const bool dotted = date.find('.') != std::string::npos;  // The month is never first with dots.
  std::ranges::replace_if(date, [](char c) { return c == '-' || c == '/' || c == '.' || c == ','; }, ' ');
  date = trim(date);
  const bool swap = !day_first && !dotted;
  for (const char* format : {swap ? "%m %d %y" : "%d %m %y", swap ? "%m %d %Y" : "%d %m %Y", "%Y %m %d", "%d %b %y",
                             "%d %b %Y", "%b %d %Y", "%a %b %d %Y", "%a %d %b %Y"}) {
    if (std::string_view(format).starts_with("%Y") != (date.find(' ') == 4 && date[0] <= '9')) continue;
    std::tm day{};
    const char* end = strptime(date.c_str(), format, &day);
    if (end != nullptr && *end == '\0') return static_cast<double>(timegm(&day));
  }
  return NAN;
}

}  // namespace

double LogTime::since(const LogTime& earlier) const {
  const double first = readings[0] - earlier.readings[0];
  const double second = readings[1] - earlier.readings[1];
  const double seconds = std::isnan(first) || std::abs(second) < std::abs(first) ? second : first;
  return clock_alone && seconds < -kDay / 2 ? seconds + kDay : seconds;
}

std::optional<double> time_unit_of(std::string_view title) {
  static const std::regex kTitle(
      R"(((?:elapsed|date|local|utc)?[ _/-]?time(?:[ _]?stamp)?|date|elapsed|zeit|datum|t|)[ _/]*[(\[]?([^)\]]*)[)\]]?)");
  static const std::map<std::string, double> kUnits{
      {"", 1},         {"s", 1},    {"sec", 1},   {"seconds", 1},  {"utc", 1},   {"local", 1},  {"ms", 1e-3},
      {"msec", 1e-3},  {"secs", 1}, {"mins", 60}, {"hrs", 3600},   {"us", 1e-6}, {"ns", 1e-9},  {"min", 60},
      {"minutes", 60}, {"h", 3600}, {"hr", 3600}, {"hours", 3600}, {"d", kDay},  {"days", kDay}};
  const std::string text = lower(title.substr(0, kLongestText));
  std::smatch parts;
  if (title == "T" || !std::regex_match(text, parts, kTitle)) return std::nullopt;  // T is a temperature.
  if (parts.length(1) == 0 && text != "seconds" && text != "minutes" && text != "hours") return std::nullopt;
  if (parts[1] == "t" && parts.position(2) == 1 && parts.length(2) > 0) return std::nullopt;  // So are Ts and Th.
  const auto unit = kUnits.find(parts[2]);
  return unit == kUnits.end() ? std::nullopt : std::optional(unit->second);
}

std::optional<LogTime> parse_time(std::string_view text, double unit) {
  static const std::regex kClock(
      R"((.*?)[t ]*(\d+):(\d\d)(?::(\d\d)(\.\d+)?)? *([ap]m)? *[a-z]{0,5}(?:([+-])(\d\d):?(\d\d)?)?( \d{4})?)");
  static const std::regex kCompact(R"(^(\d{4})(\d\d)(\d\d)[t _](\d\d):?(\d\d):?(\d\d))");
  if (text.empty() || text.size() > kLongestText) return std::nullopt;
  std::string plain = std::regex_replace(lower(text), kCompact, "$1-$2-$3 $4:$5:$6");
  if (const std::size_t comma = plain.rfind(','); comma + 1 < plain.size() && comma != std::string::npos) {
    if (plain[comma + 1] != ' ') plain[comma] = '.';
  }
  if (const std::optional<double> number = parse_number(plain)) {
    return std::isfinite(*number * unit) ? std::optional(LogTime{{*number * unit, *number * unit}}) : std::nullopt;
  }

  LogTime time{.resolution = kDay};
  std::string date = plain;
  double clock = 0;
  if (std::smatch parts; std::regex_match(plain, parts, kClock)) {
    const auto part = [&](int i) { return parse_number(parts.str(i)).value_or(0); };
    const double hours = parts[6].matched ? std::fmod(part(2), 12) + (parts[6] == "pm" ? 12 : 0) : part(2);
    const double zone = (parts[7] == "-" ? -1 : 1) * (3600 * part(8) + 60 * part(9));
    clock = 3600 * hours + 60 * part(3) + part(4) + part(5) - zone;
    time.resolution = parts[5].matched ? std::pow(10, 1 - parts.length(5)) : (parts[4].matched ? 1 : 60);
    time.clock_alone = parts.length(1) == 0;
    date = parts.str(1) + parts.str(10);
  }
  for (const int i : {0, 1}) time.readings[i] = clock + (time.clock_alone ? 0 : midnight_of(date, i == 0));
  return std::isnan(time.readings[0]) && std::isnan(time.readings[1]) ? std::nullopt : std::optional(time);
}

}  // namespace clqr::cli
