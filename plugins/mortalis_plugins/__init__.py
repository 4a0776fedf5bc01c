"""The plugins that ship with mortalis. They use only its public names, as yours would."""
