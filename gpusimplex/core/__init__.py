"""What every other folder uses: codes, arrays, chunks and the machine."""
