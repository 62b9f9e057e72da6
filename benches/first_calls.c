/* Loaded into a program on x86-64, this notes each of its functions that is ever called.
   It puts a breakpoint at each offset in the file "functions", and moves it to "called" when it is hit. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static unsigned char *program, original[64 << 20];
static int called;

static int find_program(struct dl_phdr_info *first, size_t size, void *unused) {
    program = (unsigned char *)first->dlpi_addr;
    return 1;
}

static void on_breakpoint(int signal, siginfo_t *info, void *context) {
    long offset = --((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP] - (long)program;
    program[offset] = original[offset];
    if (write(called, &offset, sizeof offset) < 0) abort();
}

__attribute__((constructor)) static void start(void) {
    dl_iterate_phdr(find_program, NULL);
    called = open("called", O_WRONLY | O_CREAT | O_APPEND, 0644);
    sigaction(SIGTRAP, &(struct sigaction){.sa_sigaction = on_breakpoint, .sa_flags = SA_SIGINFO}, NULL);
    FILE *functions = fopen("functions", "r");
    for (long offset; fscanf(functions, "%ld", &offset) == 1;) {
        mprotect((void *)((long)(program + offset) & -4096L), 4096, PROT_READ | PROT_WRITE | PROT_EXEC);
        original[offset] = program[offset];
        program[offset] = 0xCC;
    }
}
