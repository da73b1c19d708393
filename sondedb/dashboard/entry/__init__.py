"""The script that Streamlit runs. Beside `pages/`, Streamlit would take each module there for a script of its own."""
