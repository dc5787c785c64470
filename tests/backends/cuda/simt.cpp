// A SIMT emulator: one fibre per CUDA thread, all blocks of the grid at once. A fibre runs until
// it meets a barrier, shuffle or ballot; then a seeded random choice says who runs next.
#include "simt.h"

#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

#if !defined(__x86_64__) || !defined(__linux__)
#error "the emulator switches fibres by hand, for x86-64 Linux"
#endif

SimtIndex threadIdx, blockIdx, blockDim;
double shared_memory[];

// Saves the registers that a call must preserve, and swaps stacks. swapcontext would also make a
// system call, which costs ten times the rest.
extern "C" void simt_switch(void** save, void* resume);
asm(R"(
  .text
  .hidden simt_switch
  .globl simt_switch
simt_switch:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  ret
)");

namespace {

constexpr unsigned WARP = 32;
constexpr size_t STACK_BYTES = 16 * 1024 + 3 * 64;  // staggered over the cache's sets
constexpr uint64_t POISON = 0x7ff47a5a7a5a7a5a;     // NaN as a float64, and wild as an index

struct Fibre;

struct Meeting {  // of some lanes of one warp
  unsigned mask, arrived;
  SimtOperation operation;
};

struct Block {
  Fibre* fibres;
  double* shared;
  unsigned index, arrived;
  SimtOperation operation;
  int vote;
};

struct Fibre {
  void* stack;
  Block* block;
  unsigned thread;
  int source;
  uint64_t offered, received;
  Meeting meeting;  // kept by the lowest lane of its mask
};

void (*kernel)(const void*);
const void* argument;
std::vector<Fibre*> ready;
Fibre* running;
size_t unfinished;
uint64_t random_state;
sigjmp_buf escape;
const char* failure;

[[noreturn]] void leave(const char* why) {
  failure = why;
  siglongjmp(escape, 1);
}

void on_signal(int number) {
  leave(number == SIGSEGV || number == SIGBUS ? "illegal address" : "undefined behaviour");
}

void run_next(void** save) {
  if (ready.empty()) leave(unfinished ? "deadlock: some threads never reach a barrier" : nullptr);
  random_state = random_state * 6364136223846793005u + 1442695040888963407u;
  Fibre*& chosen = ready[(random_state >> 32) * ready.size() >> 32];
  running = chosen;
  chosen = ready.back();
  ready.pop_back();
  threadIdx.x = running->thread;
  blockIdx.x = running->block->index;
  simt_shared_memory = reinterpret_cast<double(*)[]>(running->block->shared);
  if (save != &running->stack) simt_switch(save, running->stack);
}

void fibre_main() {
  kernel(argument);
  --unfinished;
  run_next(&running->stack);
}

void* fresh_stack(char* end) {
  void** top = reinterpret_cast<void**>(end);
  top[-2] = reinterpret_cast<void*>(fibre_main);  // where simt_switch returns to
  return top - 2 - 6;
}

// Poisoned, and ending at a page that cannot be touched.
struct SharedMemory {
  size_t page = sysconf(_SC_PAGESIZE), bytes, pitch, total;
  char* start;

  SharedMemory(size_t blocks, size_t bytes)
      : bytes(bytes), pitch((bytes + page - 1) / page * page + page), total(page + blocks * pitch) {
    start = static_cast<char*>(mmap(nullptr, total, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  }
  ~SharedMemory() { munmap(start, total); }

  double* open(size_t block) {
    char* first = start + page + block * pitch;
    mprotect(first, pitch - page, PROT_READ | PROT_WRITE);
    uint64_t* words = reinterpret_cast<uint64_t*>(first);
    for (size_t k = 0; k < (pitch - page) / 8; ++k) words[k] = POISON;
    return reinterpret_cast<double*>(first + pitch - page - bytes);
  }
};

// Turns a fault into a failed launch, as a GPU does.
struct Faults {
  static constexpr int NUMBERS[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE};
  struct sigaction previous[4];

  Faults() {
    struct sigaction action = {};
    action.sa_handler = on_signal;
    action.sa_flags = SA_NODEFER;
    for (int k = 0; k < 4; ++k) sigaction(NUMBERS[k], &action, &previous[k]);
  }
  ~Faults() {
    for (int k = 0; k < 4; ++k) sigaction(NUMBERS[k], &previous[k], nullptr);
  }
};

}  // namespace

unsigned long long simt_warp(SimtOperation operation, unsigned mask, unsigned long long value,
                             int source) {
  Fibre* self = running;
  const unsigned lane = self->thread % WARP;
  Fibre* warp = self - lane;
  if (!(mask >> lane & 1)) leave("a lane is missing from its own mask");
  if (operation == SimtOperation::SHUFFLE && (unsigned(source) >= WARP || !(mask >> source & 1))) {
    leave("a shuffle reads a lane outside its mask");
  }
  // A whole warp may wait while one of its teams, with the same lowest lane, still meets.
  Meeting& meeting = mask == ~0u ? warp[WARP - 1].meeting : warp[__builtin_ctz(mask)].meeting;
  if (!meeting.arrived) meeting = {mask, 0, operation};
  if (meeting.mask != mask) leave("lanes meet with different masks");
  if (meeting.operation != operation) leave("lanes meet at different operations");
  self->offered = value;
  self->source = operation == SimtOperation::SHUFFLE ? source : lane;
  if ((meeting.arrived |= 1u << lane) == mask) {
    meeting.arrived = 0;
    unsigned ballot = 0;
    for (unsigned rest = operation == SimtOperation::BALLOT ? mask : 0; rest; rest &= rest - 1) {
      ballot |= unsigned(warp[__builtin_ctz(rest)].offered) << __builtin_ctz(rest);
    }
    int highest = value;
    for (unsigned rest = operation == SimtOperation::MAX ? mask : 0; rest; rest &= rest - 1) {
      highest = std::max(highest, int(warp[__builtin_ctz(rest)].offered));
    }
    for (unsigned rest = mask; rest; rest &= rest - 1) {
      Fibre& other = warp[__builtin_ctz(rest)];
      other.received = operation == SimtOperation::BALLOT ? ballot
                       : operation == SimtOperation::MAX  ? highest
                                                          : warp[other.source].offered;
      ready.push_back(&other);
    }
  }
  run_next(&self->stack);
  return self->received;
}

int simt_block(SimtOperation operation, int predicate) {
  Fibre* self = running;
  Block& block = *self->block;
  if (!block.arrived) block.operation = operation, block.vote = 0;
  if (block.operation != operation) leave("threads meet at different barriers");
  block.vote |= predicate != 0;
  if (++block.arrived == blockDim.x) {
    block.arrived = 0;
    for (unsigned k = 0; k < blockDim.x; ++k) {
      block.fibres[k].received = block.vote;
      ready.push_back(&block.fibres[k]);
    }
  }
  run_next(&self->stack);
  return self->received;
}

// Returns null, or what went wrong. `threads` is a multiple of the warp size.
extern "C" __attribute__((visibility("default"))) const char* simt_launch(
    void (*entry)(const void*), const void* value, unsigned grid, unsigned threads,
    size_t shared_bytes, uint64_t seed) {
  static std::vector<char> stacks;
  std::vector<Block> blocks(grid);
  std::vector<Fibre> fibres(size_t(grid) * threads);
  if (stacks.size() < fibres.size() * STACK_BYTES) stacks.resize(fibres.size() * STACK_BYTES);
  SharedMemory shared(grid, shared_bytes);
  ready.clear();
  for (unsigned b = 0; b < grid; ++b) blocks[b] = {&fibres[b * threads], shared.open(b), b};
  for (size_t k = 0; k < fibres.size(); ++k) {
    void* stack = fresh_stack(stacks.data() + (k + 1) * STACK_BYTES);
    fibres[k] = {stack, &blocks[k / threads], unsigned(k % threads)};
    ready.push_back(&fibres[k]);
  }
  kernel = entry, argument = value, blockDim.x = threads;
  unfinished = fibres.size(), random_state = seed;
  Faults faults;
  void* own_stack;
  if (!sigsetjmp(escape, 0)) run_next(&own_stack);
  return failure;
}
