#pragma once

namespace csl {

// Which tasks may overlap on a resource that has changeovers.
enum class Sharing { kNone, kBatches, kOneFamily };

} // namespace csl
