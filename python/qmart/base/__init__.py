"""What any numerical package needs: arrays, arguments, threads, memory and display."""
