// `native_tests [WORD]` runs the tests whose file or name contains WORD, at every instruction set.
#include <cmath>
#include <cstdio>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "base/check.test.h"
#include "base/dispatch.h"

namespace qmart::test {
namespace {

struct Test {
  std::string name;
  void (*body)();
};

// A function, since other files enrol their tests before this one's variables exist.
std::vector<Test>& tests() {
  static std::vector<Test> all;
  return all;
}

std::string last_note;

bool passes(const Test& test, const std::string& isa) {
  last_note.clear();
  try {
    use_instruction_set(isa);
    test.body();
    return true;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "FAILED %s [%s] %s\n  %s\n", test.name.c_str(), isa.c_str(),
                 last_note.c_str(), error.what());
    return false;
  }
}

}  // namespace

bool enrol(const char* file, const char* name, void (*body)()) noexcept {
  const char* slash = std::strrchr(file, '/');
  tests().push_back({std::string(slash ? slash + 1 : file) + ": " + name, body});
  return true;
}

void note(const std::string& label) { last_note = label; }

void check(bool holds, const char* text, const char* file, int line) {
  if (!holds) throw std::runtime_error(file + (":" + std::to_string(line)) + ": " + text);
}

void check_near(double found, double expected, double tolerance, const char* file, int line) {
  if (std::abs(found - expected) <= tolerance) return;
  char text[100];
  std::snprintf(text, sizeof text, "%.17g is not within %g of %.17g", found, tolerance, expected);
  check(false, text, file, line);
}

}  // namespace qmart::test

int main(int argc, char** argv) {
  int passed = 0;
  int failed = 0;
  for (const std::string& isa : qmart::instruction_sets()) {
    std::fprintf(stderr, "testing %s\n", isa.c_str());  // a sanitizer's report does not say
    for (const auto& test : qmart::test::tests()) {
      if (argc > 1 && test.name.find(argv[1]) == std::string::npos) continue;
      ++(qmart::test::passes(test, isa) ? passed : failed);
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return passed > 0 && failed == 0 ? 0 : 1;
}
