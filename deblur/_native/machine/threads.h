// What code that runs without the GIL needs of its thread: work space, and a way to wait.
#pragma once

#include <memory>
#include <thread>
#include <vector>

#include "simd.h"

namespace {

// Arrays that last until the function which declared the Scratch returns. A thread keeps them for
// its next calls, so a loop allocates only in its first turn, and its work stays in one cache.
class Scratch {
    struct alignas(64) Line { Real numbers[64 / sizeof(Real)]; };
    struct Array { std::unique_ptr<Line[]> lines; std::size_t count = 0; };
    struct Stack { std::vector<Array> arrays; std::size_t taken = 0; };

    static Stack& own() {
        static thread_local Stack stack;
        return stack;
    }
    Stack& stack = own();
    const std::size_t before = stack.taken;

public:
    ~Scratch() { stack.taken = before; }

    Real* take(std::ptrdiff_t count) {
        if (stack.taken == stack.arrays.size()) stack.arrays.emplace_back();
        Array& array = stack.arrays[stack.taken++];
        const std::size_t lines = count * sizeof(Real) / sizeof(Line) + 1;
        if (array.count < lines) {
            array.lines.reset();
            array.lines.reset(new Line[array.count = lines]);
        }
#if defined(DEBLUR_POISON)  // shows any read of what was not written, as NaN
        std::memset(array.lines.get(), 0xFF, array.count * sizeof(Line));
#endif
        return array.lines[0].numbers;
    }

    Real* zeros(std::ptrdiff_t count) {
        return static_cast<Real*>(std::memset(take(count), 0, count * sizeof(Real)));
    }
};

inline void give_way() { std::this_thread::yield(); }

}  // namespace
