// Wine 8 has no bcryptprimitives.dll, from which Rust's std takes its random numbers.
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T length) {
  for (ULONG part; length > 0; bytes += part, length -= part) {
    part = length < MAXLONG ? length : MAXLONG;
    if (!RtlGenRandom(bytes, part)) return FALSE;
  }
  return TRUE;
}
