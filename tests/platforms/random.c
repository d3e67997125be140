/* Rust's standard library takes its random bytes from bcryptprimitives.dll, which Wine 8 lacks. */

__declspec(dllimport) unsigned char SystemFunction036(void *buffer, unsigned length);

__declspec(dllexport) int ProcessPrng(void *buffer, unsigned long long length)
{
    return SystemFunction036(buffer, (unsigned)length);
}
