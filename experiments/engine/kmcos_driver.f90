! Runs the model that kmcos_peer.py exports. Arguments: side, predation rate, MCS, seed.
! Prints the final predator and prey densities, and the CPU seconds of the event loop alone.
program driver
    use kind_values
    use base, only: set_rate_const, get_kmc_time
    use lattice, only: get_species, square, square_site
    use proclist
    implicit none
    real(kind=rdouble), parameter :: death_rate = 0.025d0, birth_rate = 1, start_density = 0.3d0
    ! In an MCS a site is picked once, and tries one of four reactions, towards one of four neighbours.
    integer, parameter :: reactions = 4, directions = 4
    integer(kind=ilong), parameter :: events_between_looks = 200 ! at the time
    character(len=400) :: text
    integer :: side, run_seed, x, y, direction, species, counts(0:2)
    real(kind=rdouble) :: predation, steps, time, u, began, ended

    call get_command_argument(1, text); read (text, *) side
    call get_command_argument(2, text); read (text, *) predation
    call get_command_argument(3, text); read (text, *) steps
    call get_command_argument(4, text); read (text, *) run_seed
    text = "sllvm"
    call init([side, side], text, square, run_seed, .true.)
    call set_rate_const(death, death_rate/reactions)
    do direction = 0, directions - 1 ! the processes of predation and birth alternate
        call set_rate_const(predation_0 + 2*direction, predation/(reactions*directions))
        call set_rate_const(birth_0 + 2*direction, birth_rate/(reactions*directions))
    end do
    do y = 0, side - 1
        do x = 0, side - 1
            call random_number(u)
            if (u < start_density) call put_predator_square_site([x, y, 0, square_site])
            if (u > 1 - start_density) call put_prey_square_site([x, y, 0, square_site])
        end do
    end do

    call cpu_time(began)
    time = 0
    do while (time < steps)
        call do_kmc_steps(events_between_looks)
        call get_kmc_time(time)
    end do
    call cpu_time(ended)

    counts = 0
    do y = 0, side - 1
        do x = 0, side - 1
            species = get_species([x, y, 0, square_site])
            counts(species) = counts(species) + 1
        end do
    end do
    print *, counts(predator)/dble(side)**2, counts(prey)/dble(side)**2, ended - began
end program
