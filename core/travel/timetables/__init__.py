"""Travel by public transport, door to door: GTFS feeds, and routing on their timetables."""
