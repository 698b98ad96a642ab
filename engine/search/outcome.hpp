#pragma once

namespace csl {

enum class Outcome { kSolution, kExhausted, kPaused };

} // namespace csl
