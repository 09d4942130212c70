// picolibc's console and exit, over the host-target interface.
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

enum { SYSTEM_WRITE = 64 };

// Of the two 64-bit mailboxes only the low halves are used, so that each changes in one store.
extern volatile uint32_t tohost, fromhost;
extern volatile uint64_t htif_request[8];
extern volatile char htif_text[256];

static unsigned waiting_bytes;

static int flush(FILE *stream) {
    (void)stream;
    if (waiting_bytes == 0) return 0;
    htif_request[0] = SYSTEM_WRITE;
    htif_request[1] = STDOUT_FILENO;
    htif_request[2] = (uintptr_t)htif_text;
    htif_request[3] = waiting_bytes;
    __asm__ volatile("fence" ::: "memory");
    tohost = (uintptr_t)htif_request;
    while (fromhost == 0) {}
    fromhost = 0;
    waiting_bytes = 0;
    return 0;
}

static int put(char character, FILE *stream) {
    htif_text[waiting_bytes++] = character;
    if (character == '\n' || waiting_bytes == sizeof htif_text) flush(stream);
    return (unsigned char)character;
}

static int get(FILE *stream) {
    (void)stream;
    return _FDEV_EOF;
}

static FILE console = FDEV_SETUP_STREAM(put, get, flush, _FDEV_SETUP_RW);
FILE *const stdin = &console, *const stdout = &console, *const stderr = &console;

void _exit(int code) {
    flush(&console);
    tohost = (uint32_t)code << 1 | 1;
    for (;;) __asm__ volatile("wfi");
}
