// What a *.test.cpp file needs. main.test.cpp runs each TEST at every instruction set.
#pragma once

#include <string>

namespace qmart::test {

bool enrol(const char* file, const char* name, void (*body)()) noexcept;

// Names the case that a loop has reached, for the report of a failure.
void note(const std::string& label);

// These end the test unless their condition holds. NaN is near nothing.
void check(bool holds, const char* text, const char* file, int line);
void check_near(double found, double expected, double tolerance, const char* file, int line);

template <class Error, class Action>
bool throws(const Action& action) {
  try {
    action();
  } catch (const Error&) {
    return true;
  }
  return false;
}

}  // namespace qmart::test

#define TEST(name)                                                          \
  void name();                                                              \
  const bool name##_enrolled = ::qmart::test::enrol(__FILE__, #name, name); \
  void name()

#define CHECK(...) ::qmart::test::check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(...) ::qmart::test::check_near(__VA_ARGS__, __FILE__, __LINE__)
